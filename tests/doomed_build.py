"""Forks builds that SIGKILL themselves on the n-th line they run in some source files.

Reads [home, files, n] lines and answers each. With n null it counts the lines instead. Forking
from here saves each build its imports, its code hashes and the loading of its kernels.
"""

import json
import math
import os
import signal
import sys
import tempfile

import support
from tailhouse.warehouse.loading import originals


def run_traced(home, files, fatal_line):
    lines = 0

    def count(frame, event, argument):
        nonlocal lines
        lines += event == "line"
        if lines == fatal_line:
            os.kill(os.getpid(), signal.SIGKILL)
        return count

    def enter(frame, event, argument):
        return count if any(name in frame.f_code.co_filename for name in files) else None

    sys.settrace(enter)
    support.build(home)
    sys.settrace(None)
    return lines


if __name__ == "__main__":
    # Otherwise the lines that run would depend on how long ago the files were copied.
    originals._SETTLED_SECONDS = math.inf
    with tempfile.TemporaryDirectory() as scratch:
        support.build(scratch, support.simulated_prices(("AAA",), days=260), support.LIGHT)
    for request in sys.stdin:
        if (child := os.fork()) == 0:
            print(json.dumps({"lines": run_traced(*json.loads(request))}), flush=True)
            os._exit(0)
        _, status = os.waitpid(child, 0)
        if status:
            print(json.dumps({"signal": os.WTERMSIG(status)}), flush=True)
