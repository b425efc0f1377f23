"""A period in a few maps: its mean, trend, change, and steps above a threshold."""
