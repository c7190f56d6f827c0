"""The prime field that points are mapped into, and rigid motions."""
