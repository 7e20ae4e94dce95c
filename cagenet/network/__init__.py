"""Graphs, weights, link faults, scripted events and the shared radio, with no sockets."""
