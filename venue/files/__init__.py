"""One reader for files as people really save them: bytes to grids, a grid to a table, cells to values."""
