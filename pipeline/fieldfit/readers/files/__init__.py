"""From bytes to text: archives, workbooks, encodings and TOML."""
