"""Predicting rows that are left out, and scoring the predictions."""
