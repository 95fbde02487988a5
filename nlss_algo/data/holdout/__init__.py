"""Choosing validation data where the user chose none."""
