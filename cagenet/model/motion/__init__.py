"""How the bodies move in a step, and what the defenders sense of that."""
