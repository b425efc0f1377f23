"""A whole model (covariance, nugget, geometry, mean) and its file."""
