"""Is my model good? The answer, error tables and plots."""
