"""The faults that a failure needs."""
