"""The model as Python, MATLAB and C source."""
