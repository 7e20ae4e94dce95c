"""The folders of runs, sweeps and findings: writing them, opening them and analysing them."""
