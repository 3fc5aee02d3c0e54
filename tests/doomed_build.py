"""Builds that SIGKILL themselves on the n-th line that they run in some source files.

A killed build leaves the files as they were at that instant. So on its way to the fatal line, one
build stands for many: at each earlier line asked for, it stops and its workspace is copied.

Reads [home, files, lines] from each line of input, and answers it. With no lines it counts them
instead. Forking from here saves each build its imports, its code hashes and its kernels' loading.
"""

import json
import math
import os
import shutil
import signal
import sys
import tempfile
from functools import cache

import support
from tailhouse.warehouse.loading import originals


def run_traced(home, files, points):
    lines = 0

    def count(frame, event, argument):
        nonlocal lines
        if event == "line" and (lines := lines + 1) in points:
            os.kill(os.getpid(), signal.SIGKILL if lines == points[-1] else signal.SIGSTOP)
        return count

    @cache
    def tracer_for(path):
        return count if any(name in path for name in files) else None

    sys.settrace(lambda frame, event, argument: tracer_for(frame.f_code.co_filename))
    support.build(home)
    sys.settrace(None)
    return lines


def answer(home, files, points):
    if (child := os.fork()) == 0:
        print(json.dumps({"lines": run_traced(home, files, points)}), flush=True)
        os._exit(0)
    copies = []
    while os.WIFSTOPPED(status := os.waitpid(child, os.WUNTRACED)[1]):
        copies.append(shutil.copytree(home, f"{home}-at-{points[len(copies)]}"))
        os.kill(child, signal.SIGCONT)
    if status:
        print(json.dumps({"signal": os.WTERMSIG(status), "homes": [*copies, home]}), flush=True)


if __name__ == "__main__":
    # Otherwise the lines that run would depend on how long ago the files were copied.
    originals._SETTLED_SECONDS = math.inf
    with tempfile.TemporaryDirectory() as scratch:
        support.build(scratch, support.simulated_prices(("AAA",), days=260), support.LIGHT)
    for request in sys.stdin:
        answer(*json.loads(request))
