"""Every combination of some keys' values, times seeds."""
