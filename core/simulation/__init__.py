"""Conditional and unconditional realisations."""
