"""The libraries that only some formats need. Each is loaded when a file first asks for it."""

import shlex
import sys
from functools import cache
from importlib import import_module
from typing import Any

from congruo.errors import Code
from congruo.readers.faults import Fault

EXTRAS = {
    "molecules": ("gemmi>=0.7", "rdkit>=2024.9"),
    "geo": ("pyarrow>=21", "pyogrio>=0.11", "pyproj>=3.6", "shapely>=2.1"),
    "registry": (
        "confluent-kafka[avro,json,protobuf,schemaregistry]>=2.14",
        "grpcio-tools>=1.72.1",
    ),
}


@cache
def library(module: str, extra: str) -> Any:
    """The module. Raises `Fault`, with a command that installs it, if it is missing."""
    try:
        return import_module(module)
    except ImportError as error:
        # Congruo is in no registry, so `pip install congruo[geo]` could fetch a stranger's package.
        command = shlex.join([sys.executable, "-m", "pip", "install", *EXTRAS[extra]])
        raise Fault(
            None,
            f"this needs the extra congruo[{extra}] ({error}); install it with: {command}",
            code=Code.UNSUPPORTED,
        ) from None
