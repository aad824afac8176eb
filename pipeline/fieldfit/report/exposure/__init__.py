"""The report on measured exposure."""
