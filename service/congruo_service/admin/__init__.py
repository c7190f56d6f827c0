"""Operators' tools, which work on a deployment from outside its workers."""
