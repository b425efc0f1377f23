"""From vector layers to arrays."""
