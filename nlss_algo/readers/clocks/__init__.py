"""Finding the time axis."""
