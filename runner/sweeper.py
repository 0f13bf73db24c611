"""Clears away a private Ray when the command that started it ends, even by `kill -9`.

Some of Ray's helpers outlive it by minutes. All its processes run in its folder, which is how they are found.
This file runs as a script, and waits for its standard input to close.
"""

import shutil
import sys
import time
from contextlib import suppress

import psutil


def sweep(folder: str) -> None:
    while ours := [p for p in psutil.process_iter(["cwd"]) if p.info["cwd"] == folder]:
        for process in ours:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.02)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    sys.stdin.read()
    sweep(sys.argv[1])
