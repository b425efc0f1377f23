"""Estimating a model from observations."""
