"""Tokens for SASL OAUTHBEARER, by the client credentials grant, from librdkafka's properties."""

import logging
import ssl
import time
from base64 import b64encode
from collections.abc import Mapping

import aiohttp
from aiokafka.abc import AbstractTokenProvider  # type: ignore[import-untyped]
from pydantic import BaseModel, ValidationError

log = logging.getLogger(__name__)

PREFIX = "sasl.oauthbearer."

_TIMEOUT = aiohttp.ClientTimeout(10)
_SHARE_OF_LIFETIME = 0.8


class _Grant(BaseModel):
    access_token: str
    expires_in: float = 0


def is_supported(properties: Mapping[str, str]) -> bool:
    return (
        properties.get(f"{PREFIX}method", "").lower() == "oidc"
        and properties.get(f"{PREFIX}grant.type", "client_credentials") == "client_credentials"
        and properties.get(f"{PREFIX}metadata.authentication.type", "none") == "none"
    )


class Tokens(AbstractTokenProvider):  # type: ignore[misc]
    """aiokafka asks for one at each new connection, from more than one event loop."""

    def __init__(self, properties: Mapping[str, str], trust: ssl.SSLContext) -> None:
        def own(name: str) -> str:
            alias = properties.get(f"{PREFIX}client.credentials.{name}", "")
            return properties.get(PREFIX + name, alias)

        self._url, self._trust = own("token.endpoint.url"), trust
        login = b64encode(f"{own('client.id')}:{own('client.secret')}".encode()).decode()
        self._headers = {"Authorization": f"Basic {login}", "Accept": "application/json"}
        self._form = {"grant_type": "client_credentials"}
        if scope := own("scope"):
            self._form["scope"] = scope
        pairs = (each.partition("=") for each in own("extensions").split(",") if each)
        self._extensions = {name.strip(): value for name, _, value in pairs}
        self._token, self._renew_at = "", 0.0

    def extensions(self) -> dict[str, str]:
        return self._extensions

    async def token(self) -> str:
        """Raises `ConnectionError`, which aiokafka takes for a connection to try again."""
        if (now := time.monotonic()) >= self._renew_at:
            grant = await self._ask()
            self._token = grant.access_token
            self._renew_at = now + _SHARE_OF_LIFETIME * grant.expires_in
        return self._token

    async def _ask(self) -> _Grant:
        try:
            async with (
                aiohttp.ClientSession(
                    headers=self._headers, timeout=_TIMEOUT, trust_env=True
                ) as to,
                to.post(
                    self._url, data=self._form, ssl=self._trust, allow_redirects=False
                ) as reply,
            ):
                if reply.status == 200:
                    return _Grant.model_validate_json(await reply.read())
                cause = f"it answered {reply.status}; check {PREFIX}client.id, secret and scope"
        except ValidationError:
            cause = "its answer has no access_token"
        except (aiohttp.ClientError, TimeoutError) as error:
            cause = str(error) or "it timed out"
        problem = f"could not get a token from {PREFIX}token.endpoint.url: {cause}"
        log.warning("catalog: %s", problem)
        raise ConnectionError(problem)
