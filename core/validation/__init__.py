"""Cross-validation, and comparing models by it."""
