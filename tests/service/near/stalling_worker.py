"""The real worker, in which some comparisons last until a file exists.

Sets with the label "fit" stall in the quick fit. Those with "search" pass on to the search, and
stall there.
"""

import os
import time
from pathlib import Path

from congruo.protocol import interrupt
from congruo_service.cli.main import main
from congruo_service.near import placing, small_pairs

RELEASE = Path(os.environ["CONGRUO_STATE_DIR"]).with_name("release")
STALLED = RELEASE.with_name("stalled")

matches, decide = small_pairs.matches, placing.decide


def stall():
    while not RELEASE.exists():
        STALLED.touch()
        interrupt.check()
        time.sleep(0.01)


def stalling_fit(pairs):
    if any("fit" in pair.a.labels for pair in pairs):
        stall()
    for place, match in matches(pairs):
        yield place, None if "search" in pairs[place].a.labels else match


def stalling_search(a, *rest):
    if "search" in a.labels:
        stall()
    return decide(a, *rest)


small_pairs.matches, placing.decide = stalling_fit, stalling_search
main()
