"""The area above a limit at each step, and the total in it, with their intervals."""
