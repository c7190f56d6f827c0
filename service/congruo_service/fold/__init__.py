"""The fold: point events in, sketches out, each event exactly once."""
