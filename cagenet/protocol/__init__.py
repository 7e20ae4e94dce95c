"""The defender as a state machine: its view, its rounds and its controllers, with no I/O."""
