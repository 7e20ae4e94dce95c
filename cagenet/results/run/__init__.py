"""The folder of one run: writing it, opening it and summarising it."""
