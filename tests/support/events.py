"""Values for the points topic, good and bad, and records to carry them."""

import json
from typing import NamedTuple

from hypothesis import strategies as st

BAD = {
    "not JSON": (b"insert 1 2", "invalid_request"),
    "not UTF-8": (b'{"op":"insert","point":[1,2],"label":"\xff"}', "invalid_request"),
    "no value": (None, "invalid_request"),
    "NaN": (b'{"op":"insert","point":[NaN,1]}', "invalid_request"),
    "one coordinate": (b'{"op":"insert","point":[1]}', "invalid_request"),
    "a bad last point": (b'{"op":"insert","points":[[1,2],[3,null]]}', "invalid_request"),
    "2D and 3D": (b'{"op":"insert","points":[[1,2],[3,4,5]]}', "mixed_dimensions"),
    "unknown op": (b'{"op":"upsert","point":[1,2]}', "invalid_request"),
    "no op": (b'{"point":[1,2]}', "invalid_request"),
    "unknown field": (b'{"op":"insert","point":[1,2],"colour":null}', "invalid_request"),
    "repeated field": (b'{"op":"insert","point":[1,2],"point":[3,4]}', "invalid_request"),
    "count 0": (b'{"op":"insert","point":[1,2],"count":0}', "invalid_request"),
    "huge exponent": (b'{"op":"insert","point":[1e999999999,1]}', "limit_exceeded"),
    "401 digits": (b'{"op":"insert","point":[%s,1]}' % (b"1" * 401), "limit_exceeded"),
    "long label": (b'{"op":"insert","point":[1,2],"label":"%s"}' % (b"x" * 1025), "limit_exceeded"),
}


class Record(NamedTuple):
    """What the core's table reads. It is no stand-in for Kafka, which has tests of its own."""

    set_id: bytes | None
    event: bytes | None
    position: int

    def key(self):
        return self.set_id

    def value(self):
        return self.event

    def partition(self):
        return 0

    def offset(self):
        return self.position

    def timestamp(self):
        return 1, 1000 + self.position


def event(op, **fields):
    return json.dumps({"op": op, **fields}, default=str, separators=(",", ":")).encode()


# Around each size at which the kernel takes another path: 64 bits, 128 bits, and its largest scale.
_mantissas = st.builds(
    lambda sign, size, step, twos, fives: sign * (size + step) * 2**twos * 5**fives,
    st.sampled_from([1, -1]),
    st.sampled_from([1, 2**63, 10**38, 2**127, 2**128]) | st.integers(1, 10**38),
    st.sampled_from([0, -1]),
    st.sampled_from([0, 0, 0, 1, 70]),
    st.sampled_from([0, 0, 0, 1, 30]),
)
_exponents = st.sampled_from([-400, -56, -55, -39, -38, 38, 39, 400]) | st.integers(-400, 400)
_denominators = st.builds(
    lambda twos, fives, rest: 2**twos * 5**fives * rest,
    st.integers(0, 140),
    st.integers(0, 60),
    st.sampled_from([1, 1, 3]),
)
_numerals = st.one_of(
    st.floats(allow_nan=False, allow_infinity=False).map(repr),
    st.builds("{}e{}".format, _mantissas, _exponents),
    st.builds('"{}/{}"'.format, _mantissas, _denominators),
    st.from_regex(r"-?(0|[1-9][0-9]{0,19})\.[0-9]{1,18}0{0,18}", fullmatch=True),
    st.integers(-99, 99).map(str),
    st.integers(-(2**65), 2**65).map(str),
    st.sampled_from([str(2**63 - 1), str(-(2**63)), "-0", "-0.0", "1E+2", "1e37", "1e-38"]),
    st.from_regex(r"-?(0|[1-9][0-9]{0,8})\.[0-9]{1,12}([eE][+-]?[0-9]{1,2})?", fullmatch=True),
    st.from_regex(r'"[+-]?[0-9]{1,20}(/[1-9][0-9]{0,20}|\.[0-9]{0,4})?"', fullmatch=True),
)


_labels = st.sampled_from(["é", "\n", "", "10 µF", '𝄞"\\/']) | st.text(max_size=3)


@st.composite
def good_values(draw):
    dimension = draw(st.sampled_from([2, 2, 3]))
    point = st.lists(_numerals, min_size=dimension, max_size=dimension).map(",".join)
    op = draw(st.sampled_from(["insert"] * 6 + ["delete", "DELETE", "Insert", "clear"]))
    fields = [f'"op":"{op}"']
    if op != "clear":
        rest = ",0" * (dimension - 1)
        many = st.integers(60, 70).map(lambda n: [f"{k}.5{rest}" for k in range(n)])
        several = st.one_of(st.lists(point, max_size=3), many)
        fields.append(
            draw(
                point.map('"point":[{}]'.format)
                | several.map(lambda ps: '"points":[{}]'.format(",".join(f"[{p}]" for p in ps)))
            )
        )
        fields += draw(st.sampled_from([[], [], ['"count":3'], ['"count":1e12'], ['"count":null']]))
        if draw(st.booleans()):
            fields.append(f'"label":{json.dumps(draw(_labels), ensure_ascii=draw(st.booleans()))}')
    body = "{" + draw(st.sampled_from([",", " ,\n"])).join(draw(st.permutations(fields))) + "}"
    return draw(st.sampled_from([b"", b"", b"\xef\xbb\xbf", b"\0\0\0\0\7"])) + body.encode()


@st.composite
def damaged_values(draw):
    value = draw(good_values())
    place = draw(st.integers(0, len(value) - 1))
    patch = draw(
        st.sampled_from([b"", *(bytes([each]) for each in b'"0-+.eE/,:[]{} \\\t\x00\xff')])
    )
    return value[:place] + patch + value[place + draw(st.integers(0, 1)) :]


any_values = st.one_of(
    good_values(), good_values(), damaged_values(), st.sampled_from([v for v, _ in BAD.values()])
)
