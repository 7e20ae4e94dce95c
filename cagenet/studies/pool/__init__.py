"""Many runs without folders, on this host's cores or on a cluster."""
