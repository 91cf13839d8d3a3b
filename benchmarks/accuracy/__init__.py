"""How close models come to measured heads, and how clean they sound."""
