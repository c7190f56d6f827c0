"""Applies a record as an event of its own: with `--append`, or with `--op`."""

from confluent_kafka import Message

from congruo import Error
from congruo.errors import invalid
from congruo_service.bridge.changes import read_change
from congruo_service.bridge.events import GEOGRAPHIC, NO_POINTS, NetEvents, content_of
from congruo_service.bridge.fields import Fields, Rejected
from congruo_service.bridge.formats.decoder import Decoder
from congruo_service.kafka.scan import place_of


class Appends:
    def __init__(self, decoder: Decoder, fields: Fields, events: NetEvents) -> None:
        self._decoder, self._fields, self._events = decoder, fields, events

    def apply(self, message: Message, _partition: int) -> None:
        """Raises `Rejected`, or `Error` if the bridge cannot go on."""
        fields, change, key = self._fields, None, None
        if fields.flags.by is None and (data := message.key()) is not None:
            key = self._decoder.key(data)[1]
        try:
            change = read_change(self._decoder, message)
            if change.envelope is not None:
                raise invalid(
                    "this is Debezium's envelope, which may be delivered twice; "
                    "without --append and --op it is applied by its key"
                )
            if change.row is None:
                raise invalid("this deletes a row, but with --append or --op there are no rows")
            set_id, label = fields.set_id(change, key), fields.label(change)
            sign, points = fields.sign(change), fields.points(change)
            if points is None:
                raise invalid("Debezium has left the geometry out of this record")
        except Error as error:
            raise Rejected(error, fields.known_set(change, key)) from None
        if GEOGRAPHIC in (content := content_of(set_id, label, points)):
            raise invalid(
                f"{place_of(message)} is in longitude and latitude. Metres need all of a set's "
                "rows, and with --append or --op there are none; key each record by its row and "
                "drop that flag, or pass --plane to keep the degrees"
            )
        if points != NO_POINTS:
            self._events.add(content, sign)
