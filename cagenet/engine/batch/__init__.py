"""The `batch` engine: many runs of one scenario at once, with the positions of `sim` to the bit.

The physics, the controllers and the measures are the code that `sim` runs, on arrays of the shape
(runs, defenders, coordinates). Only the network exists twice: `links` is `network.faults` and
`exchange` is `engine.clocks`, over arrays.
"""
