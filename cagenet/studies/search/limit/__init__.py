"""The last value of a key that holds."""
