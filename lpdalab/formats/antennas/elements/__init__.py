"""A Yagi or a log-periodic as builders have it: a table with a row for each element."""
