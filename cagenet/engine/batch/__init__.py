"""The `batch` engine: many runs of one scenario at once, with the positions of `sim` to the bit.

The controllers and `engine.step` are the code that `sim` runs, on arrays of the shape (runs, defenders, coordinates).
Only the network exists twice: `netem` is `network.links.faults` over arrays, and `timing` is `engine.nodes.clocks`.
"""
