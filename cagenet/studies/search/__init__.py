"""Finding failures: where a cage breaks, the worst that can happen to it, and why a run failed."""
