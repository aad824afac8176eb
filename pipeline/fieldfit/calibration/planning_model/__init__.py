"""The planning model: one physical formula for a new site, corrected for what the survey could not hear."""
