"""A finished model on new data."""
