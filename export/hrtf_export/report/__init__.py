"""Facts and scores as words and pictures."""
