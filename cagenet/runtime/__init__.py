"""The two engines: the wire, the node programs, their launcher, and the simulator."""
