"""The steps of an identification, which the app, the command line and the API all call.

A `Work` holds the data, settings and results. Each function in `steps` (the paper's method) and `equations`
(physical models) takes a `Work` and returns the next one.
"""
