"""Find the time column of a table, with its unit, and repair damaged time stamps."""
