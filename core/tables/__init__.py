"""Tables as agencies and laboratories publish them, made into points with a time and values."""
