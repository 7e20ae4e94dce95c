"""Graphs, weights, link faults and scripted events, with no sockets."""
