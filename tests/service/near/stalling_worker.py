"""The real worker, in which comparing sets with the label "hard" lasts until a file exists."""

import os
import time
from pathlib import Path

from congruo.protocol import interrupt
from congruo_service.cli.main import main
from congruo_service.near import small_pairs

RELEASE = Path(os.environ["CONGRUO_STATE_DIR"]).with_name("release")
STALLED = RELEASE.with_name("stalled")

matches = small_pairs.matches


def stalling(pairs):
    while any("hard" in pair.a.labels for pair in pairs) and not RELEASE.exists():
        STALLED.touch()
        interrupt.check()
        time.sleep(0.01)
    yield from matches(pairs)


small_pairs.matches = stalling
main()
