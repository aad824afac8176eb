"""HTML reports, their figures, and map exports."""
