"""Vectors, convex sets, close pairs, walls and obstacles."""
