"""The ingest stage: raw/ to validated readings and cells."""
