"""Whatever the kernel reads from a bridged record, the bridge's own readers must read too."""

from confluent_kafka import Message

from congruo import native
from congruo_service.bridge.changes import READ, UPSERT, read_change
from congruo_service.bridge.events import content_of
from congruo_service.bridge.fields import Fields
from congruo_service.bridge.flags import Flags
from congruo_service.bridge.formats.decoder import Decoder
from congruo_service.bridge.settings import BridgeSettings
from congruo_service.bridge.snapshots import MIDDLE_MARK, mark_of, time_of

_FLAGS = Flags(by="s", columns=("x", "y"), label="l")
_DECODER = Decoder(BridgeSettings.load(), _FLAGS)


def check(record):
    """A key, `|` and a value. Returns whether the kernel takes it."""
    key, _, value = record.partition(b"|")
    message = Message("rows", 0, 0, key, value)
    (found,) = native.kernel.read_changes([message], _FLAGS.by, _FLAGS.columns, _FLAGS.label)
    assert found is None or found == _twin(message), "the kernel reads another change"
    return found is not None


def _twin(message):
    name, document = _DECODER.key(message.key())
    change, fields = read_change(_DECODER, message), Fields(_FLAGS)
    assert change.op != READ or mark_of(change) == MIDDLE_MARK
    set_id, label = fields.set_id(change, document), fields.label(change)
    content = content_of(set_id, label, fields.points(change))
    text_columns = sum(1 << _FLAGS.columns.index(each) for each in fields.coordinates.holds_text)
    envelope = None if change.op == UPSERT else (change.op, time_of(change))
    return name, content, envelope, text_columns
