"""A table of cells under headers, and what a header or a cell says, whatever the format."""
