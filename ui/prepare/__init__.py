"""The window that prepares a table, with a preview."""
