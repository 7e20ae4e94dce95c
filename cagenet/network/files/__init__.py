"""Readers of the files that users already keep: graphs and measured traces."""
