"""Vectors, convex sets, close pairs, hulls, walls and obstacles."""
