"""One module per command: each parses and prints, and the library does the work."""
