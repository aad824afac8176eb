"""The prepare stage: readings to points."""
