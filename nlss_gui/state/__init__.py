"""The app's state, without any widgets: the open project, undo, jobs, autosave and preferences."""
