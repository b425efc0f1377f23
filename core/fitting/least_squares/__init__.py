"""Fitting to a sample variogram."""
