"""Kafka clients that threads borrow, since making one takes longer than most reads."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Generic, Protocol, TypeVar

_MOST_IDLE = 4


class _Closable(Protocol):
    def close(self) -> None: ...


Client = TypeVar("Client", bound=_Closable)


class Pool(Generic[Client]):
    def __init__(self, create: Callable[[], Client]) -> None:
        self._create = create
        self._idle: list[Client] = []

    @contextmanager
    def borrowed(self) -> Iterator[Client]:
        """One that was in use during a failure may be broken, so it is not lent again."""
        client = self._take_idle() or self._create()
        try:
            yield client
        except BaseException:
            client.close()
            raise
        if len(self._idle) < _MOST_IDLE:
            self._idle.append(client)
        else:
            client.close()

    def close(self) -> None:
        while client := self._take_idle():
            client.close()

    def _take_idle(self) -> Client | None:
        with suppress(IndexError):
            return self._idle.pop()
        return None
