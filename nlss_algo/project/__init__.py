"""The .nlss project file."""
