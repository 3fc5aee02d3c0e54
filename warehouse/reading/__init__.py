"""Reading files as people have them. Each of cells, formats and tables builds on those before."""
