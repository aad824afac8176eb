"""Coverage maps as figures and files."""
