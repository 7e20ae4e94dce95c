"""Nodes, clocks and the world: a run with no socket and no disk."""
