"""Two meshes under a tolerance, where vertices may share a partner.

A mesh is read as its distinct vertices. Those on a seam are a hair apart in one file and the same
in another, so counts mean nothing. Two meshes are within T when a rigid motion brings each vertex
of either within T of some vertex of the other. Start with `decide.py`.
"""
