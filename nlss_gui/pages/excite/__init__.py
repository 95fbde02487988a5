"""What to measure next: a test signal for the rig to play."""
