"""Every benchmark records rows of (work, case, contender, figure) for summary.py."""

import time

import pytest


@pytest.fixture
def race(benchmark):
    """Time contenders in turns, so that the machine's moods hit all alike."""

    def run(work, case, calls, *, count=1, loops=1, rounds=7, pick=min):
        times = {name: [] for name in calls}
        counts = count if isinstance(count, dict) else dict.fromkeys(calls, count)

        def one_round():
            for name, call in calls.items():
                start = time.perf_counter()
                for _ in range(loops):
                    call()
                times[name].append((time.perf_counter() - start) / (loops * counts[name]))

        benchmark.pedantic(one_round, rounds=rounds)
        figures = {name: pick(taken) for name, taken in times.items()}
        benchmark.extra_info.update(work=work, case=case, figures=figures)

    return run


@pytest.fixture
def record(benchmark):
    """For figures that a function measures itself, such as in a subprocess."""

    def run(work, case, measure):
        figures = benchmark.pedantic(measure, rounds=1)
        benchmark.extra_info.update(work=work, case=case, figures=figures)

    return run
