"""The readers of measured delays and losses."""
