"""What becomes of each message on one directed link."""
