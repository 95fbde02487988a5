"""The `Model`: its dynamics, scaling, initial state and simulation.

The dynamics are either the paper's matrices (`system`) or typed `equations`. Both run in the compiled
`kernels`.
"""
