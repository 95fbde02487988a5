"""Generate source code for a model, in Python, MATLAB, C and Structured Text.

`description` turns the model into portable routines, and each language's module wraps them in a file.
"""
