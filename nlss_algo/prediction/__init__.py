"""Use a finished model: predict with error bands, check logs, and design test signals."""
