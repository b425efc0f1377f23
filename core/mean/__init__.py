"""What is taken out of the data before kriging and put back after: transforms and trends."""
