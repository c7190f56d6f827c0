"""Geometries, and the layers and tables that hold them."""
