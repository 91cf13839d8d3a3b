"""Whole jobs, from the files that a user names to the files that they get."""
