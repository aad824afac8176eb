"""Readings and cells to points, and points to paths, on the one grid of squares."""
