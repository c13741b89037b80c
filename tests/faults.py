"""Runs the real command, and has it killed at a chosen moment."""

import subprocess
import sys

_KILLER = """
import os, signal, sys
from riskbudget.cli import main
function, text, count = sys.argv.pop(1), sys.argv.pop(1), int(sys.argv.pop(1))
real = getattr(os, function)
def deadly(*arguments):
    global count
    count -= text in str(arguments)
    if not count:
        os.kill(os.getpid(), signal.SIGKILL)
    return real(*arguments)
setattr(os, function, deadly)
main()
"""


def killed(moment, *arguments):
    """`moment` is (a function of os, a text in its arguments, n): SIGKILL comes just
    before the nth such call.
    """
    result = subprocess.run(
        [sys.executable, "-c", _KILLER, *map(str, (*moment, *arguments))],
        capture_output=True,
        text=True,
    )
    assert result.returncode == -9, result.stderr
