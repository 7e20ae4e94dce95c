"""What a job needs while it runs: its progress, how it is stopped, and the look for a failure's cause."""
