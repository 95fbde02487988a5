"""The open project, jobs, autosave and preferences. No widgets."""
