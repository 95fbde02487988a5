"""Finding the table among rows of cells."""
