"""From users' files to a checked scenario: text, tables, graphs and traces."""
