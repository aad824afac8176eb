"""Judging a survey's readings against the limits."""
