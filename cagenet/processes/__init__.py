"""The coordinator's and the defender's programs, and how they are started."""
