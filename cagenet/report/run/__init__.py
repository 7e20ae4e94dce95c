"""The words and charts of one run."""
