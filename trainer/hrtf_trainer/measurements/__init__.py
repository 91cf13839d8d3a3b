"""One head's data: its form, the built-in head, conditioning, and the measures of error."""
