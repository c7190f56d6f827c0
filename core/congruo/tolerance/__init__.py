"""Congruence within a distance T, decided in memory.

Floats find motions and rule most of them out, always with room for their own rounding. A "yes" is
an exactly rigid motion that has been checked, and a "no" is a proof. `decide.py` tells the whole.
"""
