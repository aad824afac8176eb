"""The cells, and the paths from them to points. Both prepare and calibrate stand on it."""
