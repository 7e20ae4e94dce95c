"""A run's job and what it needs: its sources, its progress, how it is stopped, and the look for a failure's cause."""
