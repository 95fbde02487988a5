"""The app's pages, with one file or folder for each. `page.Page` is their base class."""
