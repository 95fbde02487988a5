"""Periodic measurements: finding the period, and averaging the periods that are in steady state."""
