"""Removes every trace of sets that have been empty for a while.

Each step can be repeated, and the set's home goes last, so a crash leaves nothing behind:

1. The near stage has finished the set's last move. A later set of that id cannot overtake it then.
2. The folds drop its pieces, each only if it has had no event since it was seen to be empty.
3. Its snapshot is deleted.
4. Its home is deleted, in one commit with a last near move that drops the near stage's row.
"""

import asyncio
import logging
from collections.abc import Mapping

from msgspec.structs import replace

from congruo import Code, Error
from congruo_service.context import Context
from congruo_service.queries import fetch_near, fetch_pieces
from congruo_service.runtime.clock import now_ms
from congruo_service.signer.home import Home
from congruo_service.signer.outputs import Outputs, Update

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 5
"""Short, since a set that gets new points meanwhile waits for this to end."""


async def forget(context: Context, outputs: Outputs, homes: Mapping[str, Home]) -> list[Update]:
    """Gives an update for each set. One that cannot be forgotten now waits afresh."""
    updates = {
        name: Update(name, replace(home, empty_since=now_ms()), []) for name, home in homes.items()
    }
    sets, router = context.sets, context.router
    try:
        async with asyncio.timeout(_PATIENCE_SECONDS):
            names = await _finished_by_near(context, outputs, homes)
            rows = await sets.fetch(names, urgent=False)
            for name in names:
                if name in rows.rows and rows.version(name) != homes[name].version:
                    updates[name] = updates[name]._replace(must_repeat=True)
            names = [name for name in names if not updates[name].must_repeat]
            await fetch_pieces.forget(router, rows, names)
            rows = await sets.fetch(names, urgent=False)
        gone = [name for name in names if name not in rows.rows]
        await asyncio.gather(*(sets.save(name, rows) for name in gone))
        updates |= {name: outputs.forgotten(name, homes[name]) for name in gone}
    except (Error, TimeoutError) as error:
        if isinstance(error, Error) and error.code == Code.INCOMPATIBLE_STATE:
            raise
        log.debug("signer: some cleared sets must wait to be forgotten: %r", error)
    return list(updates.values())


async def _finished_by_near(
    context: Context, outputs: Outputs, homes: Mapping[str, Home]
) -> list[str]:
    """The sets that have no near move under way."""
    known = [name for name, home in homes.items() if outputs.is_known_to_near(home)]
    found = await fetch_near.standings(context.router, known) if known else {}
    unfinished = {name for name in known if found[name].number != homes[name].near_number}
    return [name for name in homes if name not in unfinished]
