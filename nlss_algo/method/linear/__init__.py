"""The best linear approximation (BLA): response, delay, subspace estimate, refinement and order."""
