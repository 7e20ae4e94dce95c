"""The bodies in space and the messages in time."""
