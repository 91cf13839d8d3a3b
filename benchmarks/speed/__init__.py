"""Time and memory: of a fit, of a query and of rendering."""
