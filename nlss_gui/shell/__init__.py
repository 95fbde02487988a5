"""Start-up, the window and its menus. The only place that knows every page."""
