"""What a run must keep to, and the monitor that checks it after each step."""
