"""A scenario's keys as its user wrote them."""
