"""Find and correct the faults of loggers and sensors. `mending` runs all the checks.

Bad samples take three steps: `excursions` finds suspects in one channel, `causes` checks whether the other
channels explain them, and `screening` replaces the rest. `changes`, `stale` and `wraps` each handle one quirk
of loggers.
"""
