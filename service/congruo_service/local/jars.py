"""Kafka's jars: fetched once into the user's cache, and checked against `jars.sha256`."""

import hashlib
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

from platformdirs import user_cache_path

from congruo import Code, Error
from congruo_service.runtime.executor import POOL

_AT_ONCE = 4


def classpath() -> list[Path]:
    pins = files("congruo_service.local").joinpath("jars.sha256").read_text()
    return fetched("Apache Kafka", pins)


def fetched(what: str, pins: str) -> list[Path]:
    """Each line has a SHA-256, and group:artifact:version with perhaps :packaging:classifier."""
    pinned = {coordinates: digest for digest, coordinates in map(str.split, pins.splitlines())}
    folder = user_cache_path("congruo", ensure_exists=True)
    paths = {name: folder / _file_name(name) for name in pinned}
    if missing := [name for name, path in paths.items() if _digest(path) != pinned[name]]:
        print(f"Fetching {what}, once ({len(missing)} jars)…", file=sys.stderr)
        for start in range(0, len(missing), _AT_ONCE):
            some = missing[start : start + _AT_ONCE]
            list(POOL.map(lambda name: _fetch(name, pinned[name], paths[name]), some))
    return list(paths.values())


def _file_name(coordinates: str) -> str:
    parts = coordinates.split(":")
    return f"{'-'.join(parts[:3] + parts[4:])}.{parts[3] if parts[3:] else 'jar'}"


def _digest(path: Path) -> str | None:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.exists() else None


def _fetch(coordinates: str, digest: str, target: Path) -> None:
    from jgo.maven import MavenContext

    group, artifact, version, *form = coordinates.split(":")
    packaging, classifier = form or ("jar", "")
    # Only a whole, checked file takes its place in the cache.
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        maven = MavenContext(repo_cache=Path(scratch), timeout=60)
        try:
            release = maven.project(group, artifact).at_version(version)
            file = release.artifact(classifier, packaging).resolve()
        except Exception as error:
            raise Error(
                Code.UNAVAILABLE, f"could not fetch {coordinates} from Maven Central: {error}"
            ) from error
        if _digest(file) != digest:
            raise Error(Code.UNAVAILABLE, f"{coordinates} came with the wrong SHA-256; try again")
        file.replace(target)
