"""Gives stages the points of the sets that the service holds."""
