"""From the tables that were read to the data set that is fitted.

A `plan` holds the user's choices. `prepare` applies them to each measurement, and `pieces` cuts it into
recordings. `holdout` picks validation data, and `build` runs these steps in turn.
"""
