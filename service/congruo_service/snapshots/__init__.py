"""Snapshots: a large set's net points, in Kafka, so that its old events are never read again.

A snapshot is a few sorted runs, in `chunks`, and a manifest that lists them (`manifests`). A set's
points are its snapshot's, plus the events since. `recipe` works out which those are, `net_set`
reads them, and `contents` merges them with the runs and checks the outcome against the sketch.
`saving` and `writer` store the next snapshot, `rewind` goes back to an old `at`, and `sample` picks
points for a picture. Stages start from `reader`.
"""
