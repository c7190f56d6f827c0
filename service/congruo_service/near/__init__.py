"""Near classes: sets grouped under a tolerance, and kept so as they change.

    near-moves ─► classifier ─► near-classes

The classifier is a transactional table, partitioned by bucket: the dimension and count that two
sets must share to be near. `classes.moves` keeps a set in one bucket.

`classifier` takes the moves in turn, and `placing` finds a class for each. It alternates between
`choosing`, which reads and writes classes on the table's thread, and `arithmetic`, which runs the
functions of `work` on other threads or in job processes.
"""
