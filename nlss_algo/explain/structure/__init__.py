"""The block structure: a plain model's own, or the one that a fitted network turns out to have."""
