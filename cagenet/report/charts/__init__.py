"""Charts, apart from what they show. Plotly draws one in a page, and matplotlib in a file."""
