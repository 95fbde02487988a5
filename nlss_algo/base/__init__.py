"""The basics that every other package uses: errors, limits, progress, threads and atomic saves."""
