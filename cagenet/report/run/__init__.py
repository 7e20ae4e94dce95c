"""The words, charts and page of one run."""
