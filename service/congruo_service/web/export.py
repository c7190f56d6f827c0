"""Streams every set as it stood at one moment, for `congruo export`.

The ids are listed first, to a file, since a set that is cleared later is soon forgotten. The sets
then go in pages. One that has changed since the moment is taken back to it by reading the log, so
those wait until a page of them can share that reading.
"""

import asyncio
import json
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import IO

from aiohttp import web

from congruo import Code, Error
from congruo.sketch import row
from congruo_schemas.backup import SavedSet, Start
from congruo_schemas.near import NearMember
from congruo_schemas.results import ErrorResult
from congruo_service.context import Context
from congruo_service.kafka import topics
from congruo_service.kafka.cluster import Cluster
from congruo_service.queries import fetch_near
from congruo_service.queries.fetch_pieces import set_ids
from congruo_service.queries.set_rows import SetRows, offsets_record
from congruo_service.runtime.retry import until_available
from congruo_service.snapshots.net_set import NetSet
from congruo_service.web.export_lines import Lines, SetEvents, from_rows_alone

_IDS_AT_ONCE, _PAGE_SETS, _LISTINGS = 10_000, 1000, 5
_SPOOLED_BYTES = 1024 * 1024
_OF_THE_WORKER = (Code.UNAVAILABLE, Code.INCOMPATIBLE_STATE)


async def export(context: Context, request: web.Request) -> web.StreamResponse:
    """An error after the first line is the last line."""
    response = web.StreamResponse()
    response.content_type = "application/x-ndjson"
    response.enable_chunked_encoding()
    with tempfile.TemporaryFile("w+", dir=context.settings.state_dir) as ids:
        first, listed = await _list_ids(context, ids)
        bridged = await asyncio.to_thread(_bridged_topics, context.cluster)
        start = Start(
            at=offsets_record(first.positions), listed_sets=listed, bridged_topics=bridged
        )
        pages = _Pages(context, response, first, request.match_info["scope"] == "near")
        with suppress(ConnectionError):
            await response.prepare(request)
            await response.write(start.to_bytes() + b"\n")
            try:
                await pages.write_all(ids)
            except Error as error:
                await response.write(ErrorResult.of(error).to_bytes() + b"\n")
    return response


async def _list_ids(context: Context, ids: IO[str]) -> tuple[SetRows, int]:
    """Chooses the moment. Writes the id of every set that it had, and gives how many it wrote."""
    # Nothing here is urgent, since a standby might then answer from ahead of the owners' lists.
    for _ in range(_LISTINGS):
        first, after, listed = await context.sets.fetch([], urgent=False), "", 0
        ids.seek(0)
        ids.truncate()
        while page := await set_ids(context.router, after, _IDS_AT_ONCE):
            ids.writelines(json.dumps(name) + "\n" for name in page)
            after, listed = page[-1], listed + len(page)
        forgotten = (await context.sets.fetch([], urgent=False)).forgotten
        if all(end <= first.positions.get(each, 0) for each, end in forgotten.items()):
            ids.seek(0)
            return first, listed
    raise Error(
        Code.UNAVAILABLE,
        "sets were cleared and forgotten before all could be listed; raise CONGRUO_FORGET_SECONDS",
    )


def _bridged_topics(cluster: Cluster) -> list[str]:
    start = cluster.names.bridge_changelogs
    return [name.removeprefix(start) for name in topics.bridge_changelogs(cluster)]


class _Pages:
    def __init__(
        self, context: Context, response: web.StreamResponse, first: SetRows, with_near: bool
    ) -> None:
        self._context, self._with_near = context, with_near
        self._at, self._topic = first.positions, first.topic
        self._compute = context.executor.slow
        self._lines = Lines(context.router, response)

    async def write_all(self, ids: IO[str]) -> None:
        changed: list[str] = []
        while names := [json.loads(line) for line in islice(ids, _PAGE_SETS)]:
            rows = await self._fetch(names)
            same = await self._compute(self._unchanged, rows, names)
            # None of their pieces can have been forgotten, so the log need not be searched for any.
            await self._write_page(replace(rows, forgotten={}), same, are_unchanged=True)
            changed += set(names).difference(same)
            if len(changed) >= _PAGE_SETS:
                await self._write_page(await self._fetch(changed), changed)
                changed = []
        await self._write_page(await self._fetch(changed), changed)
        await self._lines.flush()

    async def _fetch(self, names: list[str]) -> SetRows:
        rows = await self._context.sets.fetch(names, urgent=False, at=self._at)
        if rows.topic.id != self._topic.id:
            raise Error(Code.UNAVAILABLE, f"{rows.topic.name} was deleted and made again")
        return rows

    def _unchanged(self, rows: SetRows, names: list[str]) -> list[str]:
        """The sets that are not blank, and have had no event since the moment."""
        return [
            name
            for name in names
            if not rows.are_blank(name)
            and all(row.span(it)[1] <= self._at.get(p, 0) for p, it in rows.rows[name].items())
        ]

    async def _write_page(
        self, rows: SetRows, names: list[str], are_unchanged: bool = False
    ) -> None:
        small_names = filter(rows.keep_all_points, names) if are_unchanged else []
        small = await self._compute(from_rows_alone, rows, small_names)
        others = [name for name in names if name not in small]
        attempts = (self._open(name, rows, self._at) for name in others)
        outcomes = await asyncio.gather(*attempts, return_exceptions=True)
        opened, members = dict(zip(others, outcomes, strict=True)), await self._members(names)
        del outcomes
        for name in sorted(names, key=lambda n: (members[n].near_class if n in members else "", n)):
            if name in small:
                await self._lines.write(small.pop(name), members.get(name))
                continue
            folder = str(self._context.settings.state_dir)
            with tempfile.SpooledTemporaryFile(_SPOOLED_BYTES, dir=folder) as file:
                await self._lines.write(
                    await self._read(name, opened.pop(name), file), members.get(name)
                )

    async def _open(self, name: str, rows: SetRows, at: dict[int, int]) -> NetSet:
        """Sets that are opened together share their scans of the log."""
        net = await self._context.sets.read(name, rows, at=at)
        if net.is_outgrown:
            await net.load()
        return net

    async def _read(self, name: str, opened: NetSet | BaseException, file: IO[bytes]) -> SetEvents:
        """Writes the set's events to the file. If `opened` fails, the set is opened again.

        A clear cannot be taken back once the events before it have expired. A set that was replaced
        during the export is then given as it is now.
        """
        field, patience = self._context.field, self._context.settings.job_wait_seconds

        def afresh() -> SetEvents:
            file.seek(0)
            file.truncate()
            return SetEvents(name, file)

        async def shown(net: NetSet) -> SetEvents:
            await net.show(events := afresh(), self._compute)
            events.describe(net.pieces, field)
            return events

        async def again(is_later: bool) -> SetEvents:
            rows = await self._fetch([name])
            at = rows.positions if is_later else self._at
            events = await shown(await self._open(name, rows, at))
            if is_later:
                # One that has been forgotten is empty, and not unknown.
                saved = events.saved if name in rows.rows else SavedSet(set=name)
                events.saved = saved.model_copy(update={"at": offsets_record(at)})
            return events

        if isinstance(opened, NetSet):
            with suppress(Error):
                return await shown(opened)
        elif not isinstance(opened, Error):
            raise opened
        for is_later in (False, True):
            try:
                return await until_available(partial(again, is_later), patience)
            except Error as error:
                if error.code in _OF_THE_WORKER:
                    raise
                failure = error
        events = afresh()
        events.describe((await self._fetch([name])).pieces(name), field, failure)
        return events

    async def _members(self, names: list[str]) -> Mapping[str, NearMember]:
        if not (self._with_near and names):
            return {}
        found = await fetch_near.standings(self._context.router, names)
        return {name: each.member for name, each in found.items() if each.member}
