"""Proposers: each yields candidates of one kind."""
