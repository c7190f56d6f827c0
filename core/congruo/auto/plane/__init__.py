"""The default method in 2D, where a point is z = x + iy in F_p[i]."""
