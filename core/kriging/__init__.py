"""Neighbourhoods, factorisations and the kriging algebra."""
