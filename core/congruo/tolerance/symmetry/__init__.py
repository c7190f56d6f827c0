"""A set's point group: the motions that take it onto itself, exactly or within a distance T.

Two motions that are each within T need not make a third that is. So each motion is known by the
permutation of the points that it induces, and the answer is the largest group of those.
Start with `decide.py`.
"""
