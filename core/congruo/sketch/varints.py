"""Numbers of any length as bytes, for rows and runs: LEB128, with signed ones zigzagged first."""

from collections.abc import Callable
from fractions import Fraction

from congruo.points.numbers import Number, Point

WORD = 16


def write_fraction(out: bytearray, number: Number) -> None:
    write_signed(out, number.numerator)
    write_varint(out, number.denominator)


def write_point(
    out: bytearray,
    point: Point,
    label: str | None,
    write_number: Callable[[bytearray, Number], None] = write_fraction,
) -> None:
    for number in point:
        write_number(out, number)
    text = b"" if label is None else label.encode()
    write_varint(out, 0 if label is None else len(text) + 1)
    out += text


def write_signed(out: bytearray, value: int) -> None:
    write_varint(out, zigzag(value))


def zigzag(value: int) -> int:
    return 2 * value if value >= 0 else -2 * value - 1


def unzigzag(value: int) -> int:
    return ~(value >> 1) if value & 1 else value >> 1


def write_varint(out: bytearray, value: int) -> None:
    while value >= 0x80:
        out.append(value & 0x7F | 0x80)
        value >>= 7
    out.append(value)


class Reader:
    """Raises `ValueError` or `IndexError` past the end."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0

    def take(self, size: int) -> bytes:
        self.position += size
        if self.position > len(self.data):
            raise ValueError("the data ends early")
        return self.data[self.position - size : self.position]

    def word(self, signed: bool = False) -> int:
        return int.from_bytes(self.take(WORD), "little", signed=signed)

    def varint(self) -> int:
        value = shift = 0
        while True:
            byte = self.data[self.position]
            self.position += 1
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
            shift += 7

    def signed(self) -> int:
        return unzigzag(self.varint())

    def fraction(self) -> Number:
        numerator, denominator = self.signed(), self.varint()
        return numerator if denominator == 1 else Fraction(numerator, denominator)

    def point(
        self, dimension: int, read_number: Callable[["Reader"], Number] = fraction
    ) -> tuple[Point, str | None]:
        point = tuple(read_number(self) for _ in range(dimension))
        label_size = self.varint()
        return point, self.take(label_size - 1).decode() if label_size else None
