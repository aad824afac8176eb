"""Things to put in a document: the figures, a workbook, and a LaTeX table."""
