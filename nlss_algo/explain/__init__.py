"""Describe a rig from its model alone: gain, time constants, resonances, dead time and block structure.

`operating_point` finds a steady state, `linear` linearizes the model there, and `modes` keeps the poles that
matter. `facts` converts those to the user's units, and `wording` to text.
"""
