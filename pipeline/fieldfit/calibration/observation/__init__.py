"""How a true loss becomes a reading: complete, stuck at a floor, lost, or of the serving cell only."""
