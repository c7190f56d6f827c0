"""A transactional table: rows that commit together with their stage's input offsets and output.

A stage says what its rows mean (`table`, `processor`). This package does the rest: it joins the
group (`membership`), restores the local copy from the changelog (`restore`, `replica`, `store`),
commits (`task`, `transactions`), recovers from failures (`runner`), shows rows to queries
(`committed`) and keeps copies of the partitions that may come next (`standbys`).
"""
