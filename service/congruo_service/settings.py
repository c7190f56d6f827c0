"""Settings. Each is an environment variable, `CONGRUO_<NAME>`, and a flag of the same name."""

import ipaddress
import os
import re
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from congruo.algebra.field import DEFAULT_SEED
from congruo.errors import Error, invalid, quote
from congruo.points import numbers

KAFKA_PREFIX = "CONGRUO_KAFKA_"

_SECRET_PROPERTY = re.compile(r"password|passphrase|secret|key\.pem|jaas|oauthbearer\.config")

# The guarantees rest on these.
RESERVED_PROPERTIES = frozenset(
    {
        "acks",
        "allow.auto.create.topics",
        "auto.offset.reset",
        "enable.auto.commit",
        "enable.idempotence",
        "enable.partition.eof",
        "group.id",
        "group.protocol",
        "isolation.level",
        "partition.assignment.strategy",
        "request.required.acks",
        "transactional.id",
    }
)


class ClientSettings(BaseSettings):
    """How to reach a deployment's topics."""

    model_config = SettingsConfigDict(env_prefix="CONGRUO_", env_ignore_empty=True, frozen=True)

    bootstrap_servers: str = Field("127.0.0.1:9092", description="Kafka's brokers.")
    prefix: str = Field(
        "congruo", pattern=r"^[A-Za-z0-9._-]{1,200}$", description="Starts topic and group names."
    )
    partitions: int = Field(4, ge=1, description="For topics that have to be created.")
    replication_factor: int | None = Field(
        None, ge=1, description="For topics that have to be created; by default, the broker's."
    )
    http_token: SecretStr | None = Field(
        None, description="The bearer token, the same on all workers. Required beyond loopback."
    )
    worker_url: str | None = Field(
        None,
        pattern=r"^https?://[!-~]+$",
        description="Where a client finds the HTTP routes; by default, any fold's advertised URL.",
    )

    _kafka: dict[str, str] = PrivateAttr(default_factory=dict)

    @classmethod
    def load(cls, kafka: dict[str, str] | None = None, **given: Any) -> Self:
        """The environment's settings, under those given. Raises `Error`, naming the setting."""
        if unknown := given.keys() - cls.model_fields.keys():
            raise invalid(f"there is no setting {quote(min(unknown))}")
        try:
            settings = cls(**{name: value for name, value in given.items() if value is not None})
        except ValidationError as error:
            first = error.errors()[0]
            raise invalid(f"CONGRUO_{str(first['loc'][0]).upper()}: {first['msg']}") from None
        settings._kafka.update(_kafka_from_environment() | (kafka or {}))
        if reserved := RESERVED_PROPERTIES & settings._kafka.keys():
            raise invalid(f"the Kafka property {min(reserved)} is reserved; leave it unset")
        return settings

    @property
    def kafka(self) -> dict[str, str]:
        """librdkafka properties, from `CONGRUO_KAFKA_*`. They may hold passwords."""
        return self._kafka

    @property
    def secrets(self) -> list[str]:
        """Values that no log or error may show."""
        token = [self.http_token.get_secret_value()] if self.http_token else []
        return token + [it for name, it in self._kafka.items() if _SECRET_PROPERTY.search(name)]


class Settings(ClientSettings):
    """A worker's settings."""

    roles: str = Field(
        "fold,jobs,catalog",
        description="The stages that this worker runs. With a tolerance it also runs `near`.",
    )
    tolerance: str | None = Field(
        None, description="Keep near classes, of sets within this distance of a representative."
    )
    reflect: bool = Field(False, description="Whether mirror images share a near class.")
    state_dir: Path = Field(
        Path("congruo-state"), description="This worker's own local state. It may be lost."
    )
    standbys: bool = Field(
        True,
        description="Keep copies of other workers' partitions, to stand in for them.",
    )
    http_host: str = Field("127.0.0.1", description="The address to listen on.")
    http_port: int = Field(8470, ge=0, le=65535, description="The port; 0 picks a free one.")
    advertised_url: str | None = Field(
        None,
        pattern=r"^https?://[!-~]+$",
        description="Where other workers reach this one. Required with a wildcard host.",
    )
    seed: SecretStr = Field(
        SecretStr(DEFAULT_SEED), description="Keys every sketch and signature. It cannot change."
    )
    job_wait_seconds: float = Field(
        60, gt=0, description="How long a job waits for the fold or the broker."
    )
    job_time_seconds: float = Field(3600, gt=0, description="How long a job may take in all.")
    job_memory_mib: int = Field(
        2048, ge=1, description="For the large jobs that run at once. Further ones wait."
    )
    forget_seconds: float = Field(
        70, ge=0, description="How long a set stays empty before every trace of it is removed."
    )
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="debug, info, warning or error."
    )
    log_format: Literal["text", "json"] = Field(
        "text", description="text, or json for one object a line."
    )

    @field_validator("tolerance", mode="before")
    @classmethod
    def _is_a_distance(cls, given: object) -> str | None:
        try:
            if given is not None and numbers.parse(str(given)) < 0:
                raise invalid("a tolerance is a distance, so it cannot be negative")
        except Error as error:
            raise error.about("CONGRUO_TOLERANCE") from None
        return None if given is None else str(given)

    @property
    def secrets(self) -> list[str]:
        seed = self.seed.get_secret_value()
        return super().secrets + [seed] * (seed != DEFAULT_SEED)

    def check_exposure(self) -> None:
        """Raises unless the HTTP port is safe to open, and other workers can find it."""
        try:
            wildcard = ipaddress.ip_address(self.http_host).is_unspecified
        except ValueError:
            wildcard = not self.http_host
        if not is_loopback(self.http_host) and not self.http_token:
            raise invalid(
                f"listening on {quote(self.http_host)} reaches beyond loopback; "
                "set CONGRUO_HTTP_TOKEN"
            )
        if wildcard and not self.advertised_url:
            raise invalid("other workers cannot reach a wildcard host; set CONGRUO_ADVERTISED_URL")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _kafka_from_environment() -> dict[str, str]:
    return {
        name.removeprefix(KAFKA_PREFIX).lower().replace("_", "."): value
        for name, value in os.environ.items()
        if name.startswith(KAFKA_PREFIX) and value
    }
