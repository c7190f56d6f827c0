"""Checks a cluster against what a worker with these settings needs, before the worker does."""
