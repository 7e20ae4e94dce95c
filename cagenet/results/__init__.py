"""The run folder: writing it, reading it and analysing it."""
