"""Share the rows of a batch among threads. The kernels release the GIL."""

from collections.abc import Callable
from typing import TypeVar

from pafp import _checks
from pafp._launcher import launched, usable_cores

T = TypeVar("T")

# Link steps below which one more thread costs more to start than it saves.
_STEPS_PER_THREAD = 50_000


def thread_count(threads: int | None, steps: int) -> int:
    """What the user asked for; else one under MPI, and otherwise the cores that pay."""
    if threads is not None:
        return _checks.whole("threads", threads, 1, 1024)
    if steps < 2 * _STEPS_PER_THREAD or launched()[0] > 1:
        return 1
    return min(usable_cores(), steps // _STEPS_PER_THREAD)


def map_rows(work: Callable[[slice], T], rows: int, threads: int) -> list[T]:
    """Call `work` on consecutive shares of the rows, the first of them in this thread."""
    threads = min(threads, rows)
    if threads <= 1:
        return [work(slice(0, rows))]
    from concurrent.futures import ThreadPoolExecutor

    shares = [slice(rows * k // threads, rows * (k + 1) // threads) for k in range(threads)]
    with ThreadPoolExecutor(threads - 1) as pool:
        others = pool.map(work, shares[1:])
        return [work(shares[0]), *others]
