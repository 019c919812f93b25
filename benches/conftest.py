"""Timing two things in one run, and printing the ratios and other figures at the end."""

import time
import timeit

import numpy as np
import pytest

_FIGURES = pytest.StashKey[list]()


def best_time(call, seconds=1.0):
    """The shortest time of one call, over at least three rounds and about so many `seconds`."""
    once = timeit.timeit(call, number=1)
    number = max(1, int(0.02 / once))
    rounds = max(3, int(seconds / (once * number)))
    return min(timeit.repeat(call, number=number, repeat=rounds)) / number


def best_times(calls, turns, seconds):
    """The shortest time of each of the `calls`, which take `turns` of about so many `seconds`.

    A shared machine is slower for seconds at a time, so that only turns keep a ratio fair.
    """

    def turn(call):
        end, times = time.perf_counter() + seconds, [timeit.timeit(call, number=1)]
        while time.perf_counter() < end:
            times.append(timeit.timeit(call, number=1))
        return min(times)

    return np.min([[turn(call) for call in calls] for _ in range(turns)], axis=0).tolist()


@pytest.fixture
def note(request, benchmark):
    """Records a figure, for the summary and for `--benchmark-json`."""

    def record(**figures):
        benchmark.extra_info.update(figures)
        shown = (f"{k} {v:.3g}" if isinstance(v, float) else f"{k} {v}" for k, v in figures.items())
        request.config.stash.setdefault(_FIGURES, []).append((request.node.name, ", ".join(shown)))

    return record


@pytest.fixture
def race(benchmark):
    """Times our call and a baseline. Returns our answer, our best time and the baseline's."""

    def run(ours, baseline, turns=0):
        answer = benchmark(ours)
        times = [[benchmark.stats["min"], best_time(baseline)]]
        if turns:
            times.append(best_times([ours, baseline], turns, seconds=0.3))
        return answer, *np.min(times, axis=0).tolist()

    return run


@pytest.fixture
def survey(benchmark, note):
    """Makes each of some named calls once, notes their gaps and times, and returns the gaps."""

    def run(calls):
        def timed(call):
            start = time.perf_counter()
            return call().gap, time.perf_counter() - start

        gaps, seconds = np.transpose(benchmark.pedantic(lambda: list(map(timed, calls.values()))))
        note(
            cases=len(gaps),
            proved=int((gaps <= 1e-9).sum()),
            within_a_millionth=int((gaps <= 1e-6).sum()),
            median_gap=np.median(gaps),
            worst_gap=gaps.max(),
            worst=list(calls)[gaps.argmax()],
            median_seconds=np.median(seconds),
            most_seconds=seconds.max(),
        )
        return gaps

    return run


def pytest_terminal_summary(terminalreporter, config):
    if figures := config.stash.get(_FIGURES, []):
        terminalreporter.section("figures")
        width = max(len(name) for name, _ in figures)
        for name, shown in figures:
            terminalreporter.line(f"{name:{width}}  {shown}")
