"""The Processing provider: thin algorithms over `core`, and the way from layers to arrays."""
