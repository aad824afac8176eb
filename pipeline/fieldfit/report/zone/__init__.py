"""The report on an exclusion zone."""
