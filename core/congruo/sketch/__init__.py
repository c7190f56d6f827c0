"""The live sketch: one pass, constant size, any order, mergeable; and how it is stored."""
