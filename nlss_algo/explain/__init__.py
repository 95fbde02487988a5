"""What the rig does: its gain, speed and block structure, read from a model alone."""
