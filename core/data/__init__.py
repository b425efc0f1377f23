"""From raw columns to observations: numbers, times, places."""
