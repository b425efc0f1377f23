"""Whole runs: from a kriger to maps or zone means."""
