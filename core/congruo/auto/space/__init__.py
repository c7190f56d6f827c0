"""The default method in 3D, where a point is a vector u from the centroid, in F_p³."""
