"""Which rows a prediction uses."""
