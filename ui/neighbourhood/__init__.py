"""The neighbourhood dialog."""
