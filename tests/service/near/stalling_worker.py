"""The real worker, in which comparing sets with the label "hard" lasts until a file exists."""

import os
import time
from pathlib import Path

from congruo.protocol import interrupt
from congruo_service.cli.main import main
from congruo_service.near import placing

RELEASE = Path(os.environ["CONGRUO_STATE_DIR"]).with_name("release")
STALLED = RELEASE.with_name("stalled")

decide = placing.decide_pair


def stalling(a, *rest):
    while "hard" in a.labels and not RELEASE.exists():
        STALLED.touch()
        interrupt.check()
        time.sleep(0.01)
    return decide(a, *rest)


placing.decide_pair = stalling
main()
