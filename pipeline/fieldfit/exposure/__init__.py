"""Human exposure: limits, measured compliance, exclusion zones and the background from handsets."""
