"""Choosing a model: automatically, or by comparing families."""
