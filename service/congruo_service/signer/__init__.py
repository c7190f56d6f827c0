"""The signer: the one home of each set, which publishes everything that follows from its points.

    changes ─► signer ─┬─► signatures
                       ├─► catalog-moves
                       └─► near-moves

The folds announce each changed set on the partition of `changes` that its id hashes to. That
partition's owner is a transactional table, so a set's signature, its moves and its row (`home`)
commit together. `processor` decides when a set is due, `signing` signs it, `outputs` makes its
records, and `forgetting` removes what a cleared set has left. `sweep` finds the sets that no change
will announce, and `upgrade` takes over what earlier releases knew of them.
"""
