"""The plain questions that the main window can answer, beside making maps."""
