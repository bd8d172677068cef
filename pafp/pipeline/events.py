"""A discrete-event run of tasks that recur with every sample and share resources."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from pafp._checks import Floats

_DIGITS = 12  # times are whole numbers of ticks, so that ties are exact
_LONG_RUN = 512


@dataclass
class Task:
    """Work of each sample on a processor or wire, which does one task at a time.

    `followers` holds (task, wait, age): that task of the sample `age` later cannot start until
    `wait` after this one's end. Of those that wait, the lowest `priority` goes first, and among
    equals the oldest sample.
    """

    resource: int
    duration: float
    followers: list[tuple[int, float, int]] = field(default_factory=list)
    priority: int = 0


def settle(
    tasks: list[Task], period: float, samples: int, least: int
) -> tuple[float, Floats, Floats]:
    """Run at least `least` samples, and on until the pattern repeats.

    Returns:
        The period, made longer if queues keep the samples from keeping up with it; the starts
        in the first samples; and each task's latest start, counted from its sample.
    """
    count = max(16, 2 * samples, least)
    while True:
        starts = _run(tasks, period, count)
        offsets = starts - period * np.arange(count)[:, None]
        # The first samples find all buffers full, and the last have no later ones in their way.
        _, before, after, _ = (part.max(axis=0) for part in np.array_split(offsets, 4))
        growth = float((after - before).max()) / (count / 4) / period
        if growth <= 1e-9:
            return period, starts[:samples], np.maximum(before, after)
        if count < max(_LONG_RUN, 32 * offsets[0].max() / period):
            count *= 2
        elif growth > 1e-3:
            period *= 1 + growth
        else:  # queues make a pattern that never quite repeats
            return period, starts[:samples], np.maximum(before, after)


def bounded(
    tasks: list[Task], period: float, samples: int, least: int
) -> tuple[float, Floats, Floats]:
    """As `settle`, for times that hardware is to rely on.

    Near full load, queues can make a pattern that never repeats, and whose worst case is rare. It
    gets a long run, and each start's spread once more in reserve.
    """
    period, first, latest = settle(tasks, period, samples, least)
    for count in (
        max(2 * least, 32),
        max(_LONG_RUN // 2, 4 * least),
        max(2 * _LONG_RUN, 8 * least),
    ):
        offsets = (_run(tasks, period, count) - period * np.arange(count)[:, None])[
            count // 4 : -count // 4
        ]
        latest, half = np.maximum(latest, offsets.max(axis=0)), len(offsets) // 2
        shifted = (offsets[cycle : cycle + half] for cycle in range(1, half + 1))
        if any(abs(later - offsets[:half]).max() < 1e-6 * period for later in shifted):
            return period, first, latest
    return period, first, latest + np.ptp(offsets, axis=0)


def _run(tasks: list[Task], period: float, samples: int) -> Floats:
    """Every start, shape (samples, tasks)."""
    scale = 10.0 ** (_DIGITS - math.ceil(math.log10(period)))
    durations = [round(task.duration * scale) for task in tasks]
    followers = [[(j, round(wait * scale), age) for j, wait, age in t.followers] for t in tasks]
    needs = np.zeros((samples, len(tasks)), int)
    for task in tasks:
        for j, _, age in task.followers:
            needs[age:, j] += 1
    missing: list[list[int]] = needs.tolist()
    ready = [[round(k * period * scale)] * len(tasks) for k in range(samples)]
    queues: dict[int, list[tuple[int, int, int]]] = {task.resource: [] for task in tasks}
    free_at = dict.fromkeys(queues, 0)
    # (time, 0, sample, task) joins a queue; (time, 1, resource, 0) serves one, after all that.
    events = [(ready[k][j], 0, k, j) for k, j in np.argwhere(needs == 0).tolist()]
    heapq.heapify(events)
    while events:
        now, serving, first, second = heapq.heappop(events)
        if not serving:
            resource = tasks[second].resource
            heapq.heappush(queues[resource], (tasks[second].priority, first, second))
            heapq.heappush(events, (max(now, free_at[resource]), 1, resource, 0))
        elif queues[first] and free_at[first] <= now:
            _, k, index = heapq.heappop(queues[first])
            ready[k][index], end = now, now + durations[index]
            free_at[first] = end
            if queues[first]:
                heapq.heappush(events, (end, 1, first, 0))
            for j, wait, age in followers[index]:
                if k + age < samples:
                    ready[k + age][j] = max(ready[k + age][j], end + wait)
                    missing[k + age][j] -= 1
                    if not missing[k + age][j]:
                        heapq.heappush(events, (ready[k + age][j], 0, k + age, j))
    return np.array(ready, np.float64) / scale
