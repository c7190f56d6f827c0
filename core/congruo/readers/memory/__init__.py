"""Points that Python already holds: lists, arrays, mappings, data frames and geometries."""
