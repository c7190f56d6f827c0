"""Questions about part of a set: where a pattern occurs in it, and how it differs from another.

Both rest on one search, in `placing.py`. Fitting and proving are those of `tolerance`, and an exact
question is one whose tolerance is 0. Start with `find.py` and `aligning.py`.
"""
