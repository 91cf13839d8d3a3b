"""The two recipes, end to end: the default one and the paper's."""
