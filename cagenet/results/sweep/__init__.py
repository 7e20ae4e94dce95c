"""The folder of a sweep, and the statistics of its runs."""
