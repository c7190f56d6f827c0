"""Copies of another size: b = matrix · a + translation, where the matrix is a scaled rotation.

Each method finds the factors that could fit, resizes A by one, and asks the rigid question.
`decide.py` does so within a distance T, which is in b's unit, and `exact.py` without one.
"""
