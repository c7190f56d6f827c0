"""The paper's 3D algorithm. `rounds.py` has its six passes in order."""

from congruo.paper.birthday.rounds import compare

__all__ = ["compare"]
