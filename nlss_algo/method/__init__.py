"""The methods that fit models.

The paper's steps are `linear`, `states`, `terms` and `optimize`, in that order. `physical` fits the constants
of equations, and `plain` writes the search's small models as equations. `growth` enlarges and merges
networks, and `scoring` compares models.
"""
