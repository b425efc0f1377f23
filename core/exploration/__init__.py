"""A first look at the data, and tests of the assumptions that models make."""
