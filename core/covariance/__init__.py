"""Covariance families, their shapes and their declared parameters."""
