"""From a table to records: which columns hold what, and which rows are wanted."""
