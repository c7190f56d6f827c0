"""The catalog: which sets have which shape. A Faust app, in a child process of the worker.

    catalog-moves ──► members table ──► matches

Only `stage`, `child` and `messages` run in the worker, and they do not load Faust.
"""
