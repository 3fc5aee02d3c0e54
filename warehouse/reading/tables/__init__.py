"""Finding a table and its header in a grid of cells."""
