"""reports/map.html: one file to pan, zoom and click. Python decides what is shown, and the scripts only draw it."""
