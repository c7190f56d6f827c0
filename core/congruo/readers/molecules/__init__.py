"""Molecules. Each atom is a point, labelled by its element, and each record is a set."""
