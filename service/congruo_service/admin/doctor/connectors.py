"""The settings of a Debezium connector that hide changes from a bridge."""

import json
import re
from base64 import b64encode
from collections.abc import Iterator
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit
from urllib.request import Request, urlopen

from congruo import Code, Error
from congruo.errors import invalid, quote
from congruo_service.kafka.topic_checks import Finding, warning

_TIMEOUT_SECONDS = 10
_PROPERTY = re.compile(r"^[ \t]*([^\s#!=:][^\s=:]*)[ \t]*[=:]?[ \t]*(.*?)\s*$", re.M)
_NO_ROWS = ("never", "no_data", "schema_only", "recovery", "schema_only_recovery")
_FILTERS = re.compile(r"column\.(?:(?:in|ex)clude\.list|mask\.|truncate\.)|field\.exclude\.list")

_Config = dict[str, str]


def examine(source: str) -> list[Finding]:
    """`source` is a file of properties or JSON, or the URL of Connect or of one connector."""
    if not (configs := [each for each in _configs(_load(source)) if _is_debeziums(each)]):
        raise invalid("--connector gives no connector whose connector.class is one of Debezium's")
    return [
        finding._replace(problem=f"{config.get('name', 'the connector')}: {finding.problem}")
        for config in configs
        for check in (_of_capture, _of_values, _of_transforms)
        for finding in check(config)
    ]


def _load(source: str) -> Any:
    try:
        if re.match(r"https?://", source):
            return _fetch(source)
        text = Path(source).read_text("utf-8-sig", errors="replace")
        if text.lstrip().startswith(("{", "[")):
            return json.loads(text)
    except OSError as error:
        raise invalid(f"cannot read {quote(source)}: {error.strerror}") from None
    except ValueError as error:
        raise invalid(f"--connector is a broken URL, or gives broken JSON: {error}") from None
    return dict(_PROPERTY.findall(re.sub(r"\\\r?\n[ \t]*", "", text)))


def _fetch(address: str) -> Any:
    """Messages show the address without its password."""
    url = urlsplit(address)
    user_info, _, host = url.netloc.rpartition("@")
    if "/connectors/" not in (path := url.path.rstrip("/")):
        path = path.removesuffix("/connectors") + "/connectors?expand=info"
    request = Request(shown := f"{url.scheme}://{host}{path}")
    if user_info:
        login = b64encode(unquote(user_info).encode()).decode()
        request.add_unredirected_header("Authorization", f"Basic {login}")
    try:
        with urlopen(request, timeout=_TIMEOUT_SECONDS) as answer:
            return json.load(answer)
    except (OSError, HTTPException) as error:
        raise Error(Code.UNAVAILABLE, f"could not read {shown} from Connect: {error}") from None


def _configs(document: Any, name: object = None) -> Iterator[_Config]:
    """Connect wraps a connector's settings in several ways."""
    if isinstance(document, dict) and "connector.class" in document:
        named = ({"name": name} if name else {}) | document
        yield {
            key: (value if isinstance(value, str) else json.dumps(value)).strip()
            for key, value in named.items()
        }
    elif isinstance(document, dict):
        for part in document.values():
            yield from _configs(part, document.get("name"))
    elif isinstance(document, list):
        for part in document:
            yield from _configs(part)


def _is_debeziums(config: _Config) -> bool:
    name = config["connector.class"]
    short = re.fullmatch(r"(Postgres|MySql|MariaDb|MongoDb|SqlServer|Oracle|Db2)(Connector)?", name)
    return bool(short) or (name.startswith("io.debezium.") and "Sink" not in name)


def _is(config: _Config, name: str, *values: str) -> bool:
    return config.get(name, "").lower() in values


def _of_capture(config: _Config) -> Iterator[Finding]:
    is_mongodb = "MongoDb" in config["connector.class"]
    skipped = re.findall(r"\w+", config.get("skipped.operations", "t").lower())
    kinds = {"c": "an INSERT", "u": "an UPDATE", "d": "a DELETE"}
    kinds |= {} if is_mongodb else {"t": "a TRUNCATE"}
    if hidden := [kinds[each] for each in skipped if each in kinds]:
        yield Finding(
            f"skipped.operations is {','.join(skipped)}, so {' or '.join(hidden)} is never seen",
            "set skipped.operations=none",
        )
    if "message.key.columns" in config:
        yield warning(
            "with message.key.columns a key may not name one row",
            "remove it, unless those columns are unique and never null",
        )
    if _is(config, "snapshot.mode", *_NO_ROWS):
        yield Finding(
            f"snapshot.mode={config['snapshot.mode']} leaves out the rows that were there before",
            "set snapshot.mode=initial, or take a whole snapshot by a signal",
        )
    if _is(config, "snapshot.mode", "initial_only"):
        yield Finding("snapshot.mode=initial_only streams no change", "set snapshot.mode=initial")
    if "snapshot.select.statement.overrides" in config:
        yield warning(
            "snapshot.select.statement.overrides may leave rows out of a snapshot",
            "remove it, or never pass --sweep to `congruo bridge`",
        )
    for name, values, wanted, effect in (
        ("event.processing.failure.handling.mode", ("warn", "skip"), "fail", "that it cannot read"),
        ("errors.tolerance", ("all",), "none", "that it cannot convert"),
        ("slot.drop.on.stop", ("true",), "false", "made while it is stopped"),
    ):
        if _is(config, name, *values):
            yield Finding(f"{name}={config[name]} drops changes {effect}", f"set {name}={wanted}")
    if is_mongodb and _is(
        config, "capture.mode", "change_streams", "change_streams_with_pre_image"
    ):
        yield Finding(
            f"with capture.mode={config['capture.mode']} an update lacks its document",
            "set capture.mode=change_streams_update_full",
        )
    is_full = "FULL" in config.get("replica.identity.autoset.values", "").upper()
    if "Postgres" in config["connector.class"] and not is_full:
        yield warning(
            "unless its table has REPLICA IDENTITY FULL, a geometry that is set to NULL looks "
            "like a large one that was left alone, and keeps its points",
            "run ALTER TABLE … REPLICA IDENTITY FULL, or set "
            "replica.identity.autoset.values=SCHEMA.TABLE:FULL",
        )


def _of_values(config: _Config) -> Iterator[Finding]:
    converter = config.get("value.converter", "JsonConverter")
    name, wanted = "value.converter.replace.null.with.default", "false"
    if "confluent" in converter and ("Avro" in converter or "JsonSchema" in converter):
        name, wanted = "value.converter.ignore.default.for.nullables", "true"
    if re.search("Json|confluent.*Avro", converter) and not _is(config, name, wanted):
        is_own = "value.converter" in config
        yield Finding(
            "a NULL in a column with a default arrives as that default"
            + ("" if is_own else ", unless the worker's converter is told otherwise"),
            f"set {'' if is_own else 'value.converter, and '}{name}={wanted}",
            is_own,
        )
    if _is(config, "decimal.handling.mode", "double"):
        yield Finding(
            "decimal.handling.mode=double rounds decimals, and hides small changes to them",
            "set decimal.handling.mode=precise, or string",
        )
    for name in filter(_FILTERS.match, config):
        yield warning(
            f"{name} hides or alters some columns",
            "make sure that it spares those that the bridge reads",
        )


def _of_transforms(config: _Config) -> Iterator[Finding]:
    for alias in re.findall(r"[^,\s]+", config.get("transforms", "")):
        start = f"transforms.{alias}."
        own = {k.removeprefix(start): v for k, v in config.items() if k.startswith(start)}
        kind = own.get("type", "").rpartition(".")[2]
        if kind.startswith("ExtractNew"):
            yield Finding(
                f"the transform {alias} ({kind}) hides snapshots and truncates",
                "remove it, since the bridge reads the envelope",
            )
        elif kind in ("Filter", "ContentBasedRouter"):
            yield warning(
                f"the transform {alias} ({kind}) may keep some of a row's changes from the topic",
                "remove it, unless it treats all of a row's records alike, its delete included",
            )
        elif kind == "RegexRouter" or _is(own, "key.enforce.uniqueness", "false"):
            yield warning(
                f"if the transform {alias} ({kind}) routes two tables to one topic, "
                "rows with the same key hide each other",
                "unless their keys differ, route with Debezium's key.enforce.uniqueness=true",
            )
