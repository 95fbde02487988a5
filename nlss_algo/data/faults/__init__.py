"""Bad samples: what a logger or a sensor wrote in place of the rig's value.

`excursions` finds the suspects in one channel, `causes` asks the other channels whether the rig did it,
and `screening` replaces those that it did not.
"""
