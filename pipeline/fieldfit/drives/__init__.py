"""A log with no cell table: its levels and quality, its weak stretches, and where its masts stand."""
