"""A table of fields under headers, and what a header or a field says, whatever the format."""
