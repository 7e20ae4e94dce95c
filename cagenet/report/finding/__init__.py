"""The words, charts and page of what `limit`, `attack` or `explain` found."""
