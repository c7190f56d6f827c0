"""The default method, which docs/method.md explains.

A frame is a set of axes computed from the points, so that rotating the set rotates its frames too.
Congruent sets have the same fingerprint when each is measured in its own frame. Start with
`compare` and `sign`; `plane` and `space` find the frames in 2D and 3D.
"""
