"""The signer: the one home of each set, which publishes everything that follows from its points.

    changes ─► signer ─┬─► signatures
                       ├─► catalog-moves
                       └─► near-moves

The folds announce each changed set on the partition of `changes` that its id hashes to. That
partition's owner is a transactional table, so a set's signature, its moves and its row (`home`)
commit together.

`processor` runs the table. `due` decides when a set is signed, `signing` signs it, and `outputs`
makes its records. `forgetting` removes what a cleared set has left, `relisting` finds the sets that
no change will announce, and `upgrade` takes over what earlier releases knew of them.
"""
