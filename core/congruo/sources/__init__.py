"""Inputs that can give the same points again, so that an algorithm can make several passes."""
