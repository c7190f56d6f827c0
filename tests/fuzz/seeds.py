"""Where the fuzzer starts: values at the edges of what the kernel and the twin take."""

from tests.support.events import BAD

TOKENS = [
    *(f'"{word}"'.encode() for word in ("op", "point", "points", "count", "label", "set")),
    *(f'"{word}"'.encode() for word in ("insert", "delete", "clear")),
    *(str(n).encode() for n in (2**31, 2**53, 2**63 - 1, 2**63, 2**64, 10**12, 10**19)),
    *(b"null", b"true", b"e37", b"e-37", b"E+400", b"\\u0000", b"\\ud800", b'\\"', b"[[", b"]]"),
    *(b"\xef\xbb\xbf", b"\0\0\0\0\1", "é部𝄞".encode(), b"00000000"),
    *(str(n).encode() for n in (2**126, 2**127 - 1, 2**127, 2**128, 10**38, 5**55, 5**56)),
    *(b"e38", b"e39", b"e-38", b"e-39", b"e-56", b"e-400", b"e308", b"\\udc00", b"\\/", b"\\\\"),
]

VALUES = [
    *(value for value, _ in BAD.values() if value),
    b'{"op":"clear"}',
    b'{"set":"a","point":[1,2]}\n\n{"set":"a","op":"clear"}\r\n{"set":"a","point":[3,4]}\n',
    b'{"op":"insert","point":[1.5,"-3/7"]}',
    b'{"op":"DELETE","points":[[0,0,1e-37],[1,2,"9223372036854775807/3"]],"count":1e12}',
    b'{"op":"insert","point":[-0.000123456789012345678,123456.12345678],"label":"\xc3\xa9"}',
    b'\0\0\0\0\7\xef\xbb\xbf { "points" : [ ] , "op" : "insert" , "label" : null } ',
    b'{"set":"a","point":["+1.e400",".5"],"label":"\\ud834\\udd1e\\n"}',
    b'{"op":"insert","points":[%s]}' % b",".join(b"[%d.25,-%d]" % (k, k) for k in range(66)),
    b'{"op":"insert","points":[[1,2,3], [-0.5, 0, 12.25],[1e2,2,3],[4,5,123456789012345678.9]]}',
    b'{"op": "insert", "point": [6.123233995736766e-17, -1.7976931348623157E+308, 5e-324]}',
    b'{"op":"insert","point":[-99999999999999999999.999999999999999999,"12.500000000000000000"]}',
    b'{"op":"delete","point":["22\\/7","1E\\u002B20"],"label":"10 \\u00b5F \\"\\b\\f\\r\\t\\\\"}',
    b'{"op":"insert","point":["-3/%d",%d]}' % (2**70 * 5**60, 7 * 10**60),
    b'{"op":"insert","points":[[1,2],[0.30000000000000004,1.2345678901234567e-05],[3,4],[5,6]]}',
    b'{"op":"insert","point":%s}' % (b"[" * 31 + b"]" * 31),
]
