"""The reports on a link budget and on an area's plan."""
