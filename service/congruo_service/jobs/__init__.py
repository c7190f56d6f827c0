"""Answers the requests topic."""
