"""The wizard's pages, one file a step."""
