"""What `cagenet.run` and its kin do. The command line is a thin layer over these."""
