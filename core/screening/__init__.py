"""What looks wrong in the data, found once for every algorithm and window."""
