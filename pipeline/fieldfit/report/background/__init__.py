"""The report on the background from handsets."""
