"""The commands that a page of the docs shows, and what it says that they print."""

import re
import shlex

from tests.support.data import ROOT


def section(page, heading):
    text = (ROOT / "docs" / page).read_text()
    return re.search(rf"^#+ {heading}\n(.*?)(?=^#+ |\Z)", text, re.S | re.M)[1]


def commands(text):
    """Each one's words, and a pattern for its output. There, … stands for anything."""
    for block in re.findall(r"```console\n(.*?)```", text, re.S):
        for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.M):
            pattern = ".*".join(map(re.escape, shown.strip().split("…")))
            yield shlex.split(command, comments=True), re.compile(pattern, re.S)


def check(deployment, words, pattern):
    done = deployment.congruo(*words[1:])
    assert not done.returncode and pattern.fullmatch(done.stdout.strip()), done.stdout + done.stderr
