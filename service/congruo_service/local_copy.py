"""What every RocksDB copy of a changelog has in common. It is a cache, dropped when in doubt."""

from pathlib import Path

from rocksdict import WriteOptions

from congruo import Code, Error


def unlogged_writes() -> WriteOptions:
    """The changelog is a copy's only write-ahead log.

    RocksDB would replay its own over a manifest that had lost its end, and so keep a position
    without the records before it.
    """
    options = WriteOptions()
    # The stub has this as a method, but it is a property.
    options.disable_wal = True  # type: ignore[method-assign, assignment]
    return options


def disk_failure(cause: Exception, folder: Path) -> Error:
    return Error(
        Code.UNAVAILABLE,
        f"the local state failed ({cause}), and will be restored from Kafka; "
        f"check that {folder} is writable and has free space",
    )
