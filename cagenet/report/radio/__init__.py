"""The words and the figure of `cagenet radio`."""
