"""From text to columns: separators, headings, numbers, dates and coordinates."""
