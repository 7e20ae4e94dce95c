"""The `batch` engine: many runs of one scenario at once, with the positions of `sim` to the bit.

The controllers and `engine.step` are the code that `sim` runs, on arrays of the shape (runs, defenders, coordinates).
What a node does in its rounds exists a second time here: `netem` is `network.links.faults` over arrays, `timing` is
`engine.nodes.clocks`, and `batch` restarts the crashed and notices divergence, as `engine.nodes.node` does.
"""
