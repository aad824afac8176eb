"""The exclusion zone round a site's antennas."""
