"""Use a model: run a finished model on new data."""
