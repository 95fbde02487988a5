"""The main window with its menus, documents and self-test. Only this package imports every page."""
