"""Near classes: sets grouped under a tolerance, and kept so as they change.

signatures ─► dispatcher ─► near-moves ─► classifier ─► near-classes

Each is a transactional table. The dispatcher is partitioned by set, and the classifier by bucket:
the dimension and count that two sets must share to be near. `moves.py` keeps a set in one bucket.
"""
