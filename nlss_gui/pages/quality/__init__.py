"""Is my model good? The verdicts, error tables and plots, for their own page, Export and the report."""
