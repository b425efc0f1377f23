"""How the kriging equations are solved."""
