"""The report stage: everything under reports/."""
