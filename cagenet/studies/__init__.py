"""Many runs: sweeps, searches and the paper's figures, and the pool that serves them."""
