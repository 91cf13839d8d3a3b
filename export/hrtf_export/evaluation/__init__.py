"""Scores of a model against measurements."""
