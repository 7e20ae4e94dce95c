"""The built-in controllers and their parts."""
