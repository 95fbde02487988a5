"""The model's equations, their units and scaling, and their simulation."""
