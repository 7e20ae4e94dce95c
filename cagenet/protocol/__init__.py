"""The defender as a state machine: rounds, trackers and direction rules, with no I/O."""
