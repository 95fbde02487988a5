"""The paper's method in its order, and the plain models that it can start from."""
