"""Meshes. A mesh is the set of its distinct vertices, however its faces share them."""
