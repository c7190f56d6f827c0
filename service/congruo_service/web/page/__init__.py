"""The page at `/`: a read-only view of the classes and sets, rendered on the server.

`access` decides who may see it, and `site` answers. `gallery`, `class_view`, `set_view` and
`status` gather what the templates show. `shapes` fetches points, and `cloud`, `camera` and
`drawing` make pictures of them. `cache` and `budget` bound what all that costs the worker.
"""
