"""The first step of the method: when sound from each direction reaches each ear."""
