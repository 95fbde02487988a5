"""What all parts use: errors, limits, progress, threads and atomic saves."""
