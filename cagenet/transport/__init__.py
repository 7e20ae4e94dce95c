"""ZeroMQ sockets, the wire format, keys and addresses."""
