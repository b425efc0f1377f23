"""Parameters that several algorithms share. Each group declares its own, and reads them."""
