"""MPI starts only once every task has asked for it. This ends a task that waits in vain.

The wait holds the GIL, so this file also runs as a process of its own, with nothing else imported.
"""

import os
import select
import signal
import sys
import time

PATIENCE = "PAFP_START_TIMEOUT"
_DEFAULT, _GLANCE, _REMINDER = 300.0, 2.0, 20.0  # s


def patience() -> float:
    try:
        return float(os.environ.get(PATIENCE, _DEFAULT))
    except ValueError:
        return _DEFAULT


def _living_children(parent: int) -> int:
    from pathlib import Path

    count = 0
    for status in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, own_parent = status.read_bytes().rpartition(b")")[2].split()[:2]
        except (OSError, ValueError):
            continue
        count += int(own_parent) == parent and state != b"Z"
    return count


def _watch(waiting: int, launcher: int, tasks: int, advice: str) -> None:
    """Until standard input closes."""
    start, reminded = time.monotonic(), False
    while not select.select([sys.stdin], [], [], min(_GLANCE, patience()))[0]:
        waited = time.monotonic() - start
        if 0 < _living_children(launcher) < tasks:
            cause = "another has ended without starting it"
        elif waited >= patience():
            cause = f"they have not within {patience():g} s ({PATIENCE} sets that)"
        else:
            if waited > _REMINDER and not reminded:
                reminded = True
                print(
                    "pafp: waiting for the other tasks to start MPI.", file=sys.stderr, flush=True
                )
            continue
        message = f"pafp: this command needs every task to start MPI, but {cause}. {advice}"
        print(message, file=sys.stderr, flush=True)
        os.kill(waiting, signal.SIGTERM)
        return


if __name__ == "__main__":
    _watch(int(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]), sys.argv[4])
