"""The words that all reports share."""
