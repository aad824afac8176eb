"""One format a file. Each has `identify(job)` and `read(job)`, and a line in the registry."""
