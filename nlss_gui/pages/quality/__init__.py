"""Is my model good? The verdicts, error tables and plots."""
