"""The words, charts and page of a sweep."""
