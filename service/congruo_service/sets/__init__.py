"""Reads sets' events from the points topic again, for `snapshots`, which is what stages call."""
