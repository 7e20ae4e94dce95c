"""Pages and figures. A chart is described once, and drawn by Plotly in a page and by matplotlib in a file."""
