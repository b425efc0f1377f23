"""Fitting to the observations themselves."""
