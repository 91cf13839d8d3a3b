"""Directions, spheres and signals. No files and no PyTorch."""
