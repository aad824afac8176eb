"""What the residuals say about the campaign and the cell table."""
