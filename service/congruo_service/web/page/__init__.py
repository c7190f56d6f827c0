"""The page at `/`: a read-only view of the classes and sets, rendered on the server.

`access` decides who may see it, `site` answers, and `addresses` says what each address shows.
`gallery`, `set_search`, `class_view`, `set_view`, `diff_view`, `look_up` and `status` gather that
for the templates. `shapes` fetches points, and `cloud`, `camera` and `drawing` make pictures of
them. `cache` and `budget` bound what all that costs the worker.
"""
