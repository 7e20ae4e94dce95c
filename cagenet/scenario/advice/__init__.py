"""What to tell a user whose scenario is refused."""
