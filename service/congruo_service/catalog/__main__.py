"""The catalog's process. It ends at the first failure, and the worker starts another."""

import asyncio
import gc
import logging
import os
import sys
import threading
from contextlib import suppress
from typing import NoReturn

from aiokafka.errors import KafkaError  # type: ignore[import-untyped]

from congruo import Error
from congruo_service.catalog import messages
from congruo_service.catalog.app import Catalog
from congruo_service.monitoring import logs
from congruo_service.monitoring.secrets import masked
from congruo_service.settings import Settings

log = logging.getLogger("congruo_service.catalog")

_REPORT_SECONDS = 0.2
_STOP_SECONDS = 3


class _Process:
    def __init__(self) -> None:
        self._output = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
        # What a library prints must not be taken for a message.
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        self._secrets: list[str] = []

    async def run(self) -> NoReturn:
        lines = asyncio.StreamReader(messages.MOST_LINE_BYTES)
        protocol = asyncio.StreamReaderProtocol(lines)
        await asyncio.get_running_loop().connect_read_pipe(lambda: protocol, sys.stdin)
        try:
            start = messages.Start.model_validate_json(await lines.readline())
            settings = Settings.load(start.kafka, **start.settings)
            self._secrets = settings.secrets
            _configure_logs(settings)
            threading.excepthook = self._thread_died
            catalog = Catalog(settings, start, self._fail)
            # Each batch would otherwise start several collections, over all of Faust.
            gc.freeze()
            gc.set_threshold(50_000)
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(catalog.run())
                tasks.create_task(self._keep_reporting(catalog))
                while line := await lines.readline():
                    self._answer(catalog, messages.Question.model_validate_json(line))
                # aiokafka's thread may die as it is stopped, which no longer matters.
                threading.excepthook = lambda _: None
                await asyncio.wait([tasks.create_task(catalog.app.stop())], timeout=_STOP_SECONDS)
                os._exit(0)
        except Exception as error:
            self._fail(error)

    async def _keep_reporting(self, catalog: Catalog) -> None:
        while not catalog.app.should_stop:
            self._say(catalog.report())
            await asyncio.sleep(_REPORT_SECONDS)

    def _answer(self, catalog: Catalog, question: messages.Question) -> None:
        try:
            answer = messages.Answer(number=question.number, reply=catalog.answer(question.query))
        except Error as error:
            answer = messages.Answer(number=question.number, problem=error.message)
        self._say(answer)

    def _say(self, message: messages.FromChild) -> None:
        self._output.write(messages.line(message))
        self._output.flush()

    def _thread_died(self, death: threading.ExceptHookArgs) -> None:
        """Faust would not notice, and would wait for its records for ever."""
        self._fail(death.exc_value or death.exc_type())

    def _fail(self, error: BaseException) -> NoReturn:
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        if not isinstance(error, Error | KafkaError | OSError):
            log.error("catalog failed", exc_info=error)
        cause = error.message if isinstance(error, Error) else repr(error)
        with suppress(OSError):
            self._say(messages.Failure(cause=masked(cause, self._secrets)))
        os._exit(1)


def _configure_logs(settings: Settings) -> None:
    logs.configure(settings)
    if settings.log_level == "debug":
        # Below this level they log the records and requests themselves.
        logging.getLogger().setLevel(logging.INFO)
    else:
        # They log every rebalance and failed connection. The worker reports what lasts.
        logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
        # A subclass of one of Faust's services logs under its own module's name.
        ours = (f"{log.name}.{module}" for module in ("app", "batches", "store", "transport"))
        for library in ("faust", "mode", *ours):
            logging.getLogger(library).setLevel(logging.ERROR)


if __name__ == "__main__":
    asyncio.run(_Process().run())
