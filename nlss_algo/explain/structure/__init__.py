"""The block structure: a plain model's own, or the one that a fitted network turns out to have.

`method.plain` fits a few named parts to measurements, and makes a model of them. The `Chain` and `Loop` here
only describe a finished network: they are free-form filters and splines, fitted to its simulated response.
Both are shown as the same `Block`s.
"""
