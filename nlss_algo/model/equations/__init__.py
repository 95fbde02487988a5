"""Models that are given as equations.

`syntax` and `parser` turn the text into a `graph` of operations. `stepping` discretizes it, and `tape`
flattens one step into the instructions that the kernel runs.
"""
