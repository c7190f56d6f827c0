"""`congruo export` and `congruo import`.

Offsets mean nothing on another cluster, and sketches nothing under another seed. So an export holds
the sets' net points, which a worker streams (`web.export`), and an import sends them as events.
"""
