"""The link budget of one site."""
