"""Queries from one worker to another."""

from collections.abc import Awaitable, Callable
from typing import TypeVar

import aiohttp
from pydantic import ValidationError

from congruo import Code, Error
from congruo_schemas.base import Outgoing
from congruo_schemas.results import ErrorResult
from congruo_service.context import Context

Query = TypeVar("Query", bound=Outgoing)
Reply = TypeVar("Reply", bound=Outgoing)


async def ask(
    context: Context,
    url: str,
    query: Query,
    *,
    route: str,
    reply: type[Reply],
    locally: Callable[[Query], Awaitable[Reply]],
) -> Reply:
    """The reply of the worker at this URL, which may be this one. Raises `unavailable`."""
    try:
        if url == context.url:
            return await locally(query)
        async with context.peers.post(url + route, data=query.to_bytes()) as response:
            body = await response.read()
        if response.status == 200:
            return reply.model_validate_json(body)
        problem = ErrorResult.model_validate_json(body).error.message
    except Error as error:
        problem = error.message
    except (aiohttp.ClientError, TimeoutError) as error:
        problem = f"no answer ({str(error) or 'timed out'})"
    except ValidationError:
        problem = "the reply is not a worker's; check its CONGRUO_ADVERTISED_URL"
    raise Error(Code.UNAVAILABLE, f"the worker at {url}: {problem}")
