"""The mathematics: convex sets, repulsion, cost, adversaries, physics and the oracle."""
