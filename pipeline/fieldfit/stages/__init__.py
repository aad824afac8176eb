"""The stages of a project: ingest, prepare, calibrate, report."""
