"""The networks' training: their targets, losses, optimiser and loop."""
