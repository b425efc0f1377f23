"""Everything between the data's units and the Gaussian field."""
