"""The bridge: a topic of the user's own in, and point events out.

A change feed delivers at least once, and often does not say what a row was before. So the bridge
keeps a transactional table, from each row's key to the points that it last sent for that row. A
record becomes the deletes and inserts that take the stored points to the new ones, and a repeated
record changes nothing.

`formats` decodes a record, `changes` says what it does to which row, and `fields` finds the set and
the points in that row. `upserts` applies it, `ground` turns degrees into metres, and `events`
writes the result. `table_snapshots` and `compaction` notice rows that may have gone without a
record, `reviews` deletes or counts those, and `doubts` says what to do about them.
"""
