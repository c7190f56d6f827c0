"""A set as the object that its file describes: its points, its outline or faces, its precision.

The points propose motions, and the outline or the faces choose among them. A question about files
starts from `figure.load`, and `decide.py` compares two figures.
"""
