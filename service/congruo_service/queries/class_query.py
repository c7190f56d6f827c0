"""A request for one page of a class."""

import re
from collections.abc import Mapping
from urllib.parse import quote as percent_encode
from urllib.parse import urlencode

from pydantic import Field as ModelField

from congruo.algebra.field import Field
from congruo.auto.sign import METHOD
from congruo.errors import invalid, quote
from congruo.points.events import set_id
from congruo_schemas.base import Outgoing

SIGNATURE = re.compile(r"^[a-z0-9-]+-[0-9a-f]+-[a-z2-7]{32}-[lrs]$")
MOST_SETS = 1000

_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


class ClassQuery(Outgoing):
    signature: str = ModelField(pattern=SIGNATURE.pattern)
    reflect: bool = False
    after: str = ""
    limit: int = ModelField(MOST_SETS, ge=1, le=MOST_SETS)

    def path_after(self, name: str) -> str:
        fields = {"reflect": str(self.reflect).lower(), "limit": self.limit, "after": name}
        return f"/classes/{self.signature}?{urlencode(fields, quote_via=percent_encode)}"


def signature_prefix(field: Field) -> str:
    """What starts every signature that the catalog can hold."""
    return f"{METHOD}-{field.seed_id.hex()}-"


def parse_query(signature: str, given: Mapping[str, str], field: Field) -> ClassQuery:
    """Refuses a signature that no set here could have, since "never seen" would mislead."""
    if not SIGNATURE.fullmatch(signature):
        raise invalid(f"{quote(signature)} is not a signature")
    if not signature.startswith(prefix := signature_prefix(field)):
        raise invalid(
            f"the catalog's signatures start with {prefix}; "
            "sign with the algorithm auto, and this deployment's CONGRUO_SEED"
        )
    if unknown := given.keys() - {"reflect", "limit", "after"}:
        raise invalid(f"there is no parameter {quote(min(unknown))}; use reflect, limit or after")
    reflect, limit = given.get("reflect", "false"), given.get("limit", str(MOST_SETS))
    if reflect.lower() not in _BOOLEANS:
        raise invalid(f"reflect is true or false, not {quote(reflect)}")
    if not re.fullmatch(r"[0-9]{1,4}", limit) or not 1 <= int(limit) <= MOST_SETS:
        raise invalid(f"limit is from 1 to {MOST_SETS}, not {quote(limit)}")
    after = given.get("after", "")
    return ClassQuery(
        signature=signature,
        reflect=_BOOLEANS[reflect.lower()],
        after=after and set_id(after),
        limit=int(limit),
    )
