"""The Load data page: open files, mark their channels, set ranges and prepare the data."""
