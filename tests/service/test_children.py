import subprocess
import sys

import psutil
import pytest

PARENT = """
import subprocess, sys
from congruo_service.local.process import dying_with_parent

subprocess.run(dying_with_parent("sh", "-c", "echo $$; exec sleep 60"))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can do it")
def test_a_child_dies_with_its_killed_parent():
    with subprocess.Popen([sys.executable, "-c", PARENT], stdout=subprocess.PIPE) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        assert child.ppid() == parent.pid
        parent.kill()
        # The pipe ends only once the child, which shares it, has gone.
        assert parent.communicate(timeout=30)[0] == b""
