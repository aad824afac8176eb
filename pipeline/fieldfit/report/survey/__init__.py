"""The survey report."""
