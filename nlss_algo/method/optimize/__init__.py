"""Levenberg-Marquardt on the simulation error."""
