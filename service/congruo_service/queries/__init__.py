"""Queries for a stage's state, and their way to the worker that owns the partition."""
