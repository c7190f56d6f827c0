"""Requests for one page of a class, and for the largest classes."""

import re
from collections.abc import Mapping
from urllib.parse import quote as percent_encode
from urllib.parse import urlencode

from pydantic import Field as ModelField

from congruo.algebra.field import Field
from congruo.auto.sign import METHOD
from congruo.errors import invalid, quote
from congruo.points.events import set_id
from congruo.protocol.signature import mirror_of, prefix
from congruo_schemas.base import Outgoing
from congruo_schemas.catalog import ClassSize

SIGNATURE = re.compile(r"^[a-z0-9-]+-[0-9a-f]+-[a-z2-7]{32}-[lrs]$")
NEAR_PREFIX = "near-"
"""Starts the name of a near class. That of an exact class is its signature."""
MOST_LISTED = 1000

_CLASSES_LISTED = 100
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


class ClassQuery(Outgoing):
    signature: str = ModelField(pattern=rf"{SIGNATURE.pattern}|^{NEAR_PREFIX}[a-z0-9-]+$")
    reflect: bool = False
    after: str = ""
    limit: int = ModelField(MOST_LISTED, ge=1, le=MOST_LISTED)
    members: bool = False

    def path_after(self, name: str) -> str:
        fields = {"reflect": str(self.reflect).lower(), "limit": self.limit, "after": name}
        if self.members:
            fields["members"] = "true"
        return f"/classes/{self.signature}?{urlencode(fields, quote_via=percent_encode)}"


class LargestQuery(Outgoing):
    partitions: list[int]
    limit: int = ModelField(ge=1, le=MOST_LISTED)
    after: ClassSize | None = None
    """The last of the page before. It need not have that size any more, or exist."""


def hands(class_name: str) -> tuple[str, ...]:
    """The class, and then that of its mirror images if they have one of their own."""
    if class_name.startswith(NEAR_PREFIX) or (mirror := mirror_of(class_name)) == class_name:
        return (class_name,)
    return class_name, mirror


def signature_prefix(field: Field) -> str:
    """What starts every signature that the catalog can hold."""
    return prefix(METHOD, field)


def check_signature(signature: str, field: Field) -> None:
    """Refuses a signature that no set here could have, since "never seen" would mislead."""
    if not SIGNATURE.fullmatch(signature):
        raise invalid(f"{quote(signature)} is not a signature")
    if not signature.startswith(start := signature_prefix(field)):
        raise invalid(
            f"the catalog's signatures start with {start}; "
            "sign with the algorithm auto, and this deployment's CONGRUO_SEED"
        )


def parse_query(class_name: str, given: Mapping[str, str]) -> ClassQuery:
    """The caller has checked the name."""
    if (reflect := parse_flag(given, "reflect")) and class_name.startswith(NEAR_PREFIX):
        raise invalid("reflect is for exact classes; CONGRUO_REFLECT decides it for near ones")
    after = given.get("after", "")
    return ClassQuery(
        signature=class_name,
        reflect=reflect,
        after=after and set_id(after),
        limit=parse_limit(given, MOST_LISTED),
        members=parse_flag(given, "members"),
    )


def parse_flag(given: Mapping[str, str], name: str) -> bool:
    if (text := given.get(name, "false")).lower() not in _BOOLEANS:
        raise invalid(f"{name} is true or false, not {quote(text)}")
    return _BOOLEANS[text.lower()]


def parse_limit(given: Mapping[str, str], default: int = _CLASSES_LISTED) -> int:
    limit = given.get("limit", str(default))
    if not re.fullmatch(r"[0-9]{1,4}", limit) or not 1 <= int(limit) <= MOST_LISTED:
        raise invalid(f"limit is from 1 to {MOST_LISTED}, not {quote(limit)}")
    return int(limit)
