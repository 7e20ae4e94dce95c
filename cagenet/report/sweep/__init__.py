"""The words and charts of a sweep."""
