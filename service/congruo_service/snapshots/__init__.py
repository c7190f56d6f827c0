"""Snapshots: a large set's net points, in Kafka, so that its old events are never read again.

A snapshot is a few sorted runs, in `chunks`, and a manifest that lists them (`manifests`). A set's
points are its snapshot's, plus the events since. `recipe` works out which those are, the core's
`sorter` makes a run of them, and `contents` merges the runs and checks them against the sketch.
`writer` stores the new run, `rewind` goes back to an old `at`, `sample` picks points for a picture,
and `reader` is what stages call.
"""
