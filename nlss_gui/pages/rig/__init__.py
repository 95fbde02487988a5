"""The page "What does my rig do?", and its summary for other pages."""
