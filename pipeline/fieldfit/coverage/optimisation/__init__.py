"""What an optimiser looks for in a network, and the tilts that may mend it."""
