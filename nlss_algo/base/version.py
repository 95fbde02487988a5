"""The one place that holds the version of the app."""

VERSION = "1.0.0"
