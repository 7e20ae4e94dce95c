"""The hijacker, or the lost messages, that break a cage."""
