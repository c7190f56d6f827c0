"""Writes a worker's stream of sets to a folder."""

from collections.abc import Callable

from congruo.points.numbers import spell
from congruo_schemas import backup
from congruo_schemas.backup import Manifest, SavedSet, Start, Totals
from congruo_schemas.results import ErrorResult
from congruo_service.backup.folder import Folder
from congruo_service.client import routes
from congruo_service.kafka.cluster import Cluster
from congruo_service.near import grouping

_SILENT_SECONDS = 3600
"""A set is read and checked whole before its first line is sent."""


def save(
    cluster: Cluster, folder: Folder, with_near: bool, show: Callable[[SavedSet, int], None]
) -> Manifest:
    """`show` is given each set, and about how many there are."""
    near, totals = grouping.on_record(cluster) if with_near else None, Totals()
    with folder.writing() as file:
        path = backup.ROUTE + ("near" if near else "sets")
        lines = routes.get_lines(cluster, path, _SILENT_SECONDS)
        start = Start.model_validate_json(next(lines))
        for line in lines:
            if line.startswith(backup.SET_LINE):
                totals.add(saved := SavedSet.model_validate_json(line))
                show(saved, start.listed_sets)
            elif not line.startswith((backup.EVENT_LINE, backup.CLASS_LINE)):
                raise routes.error_of(ErrorResult.model_validate_json(line))
            file.write(line + b"\n")
    manifest = Manifest(
        **vars(totals),
        format=backup.FORMAT,
        at=start.at,
        sha256=folder.digest(),
        tolerance=spell(near.tolerance) if near else None,
        reflect=bool(near and near.reflect),
        bridged_topics=start.bridged_topics,
    )
    folder.finish(manifest)
    return manifest
