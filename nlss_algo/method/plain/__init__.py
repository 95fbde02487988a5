"""Plain models: systems of the paper's class whose matrices follow from a few physical numbers."""
