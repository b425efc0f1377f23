"""The time series map tool."""
