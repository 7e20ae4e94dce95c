"""What can be told about a scenario besides its result: what may not fit, and what never acted."""
