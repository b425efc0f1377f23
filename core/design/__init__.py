"""The monitoring network: what each station is worth, and where new ones would help most."""
