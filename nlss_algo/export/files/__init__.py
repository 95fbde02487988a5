"""Model files: one layout, as .npz and as .mat."""
