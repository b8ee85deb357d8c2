"""Reports for the terminal, for a browser and for CI."""
