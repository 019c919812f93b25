"""Timing two things in one run, and printing the ratios and other figures at the end."""

import timeit

import pytest

_FIGURES = pytest.StashKey[list]()


def best_time(call, seconds=1.0):
    """The shortest time of one call, over at least three rounds and about so many `seconds`."""
    once = timeit.timeit(call, number=1)
    number = max(1, int(0.02 / once))
    rounds = max(3, int(seconds / (once * number)))
    return min(timeit.repeat(call, number=number, repeat=rounds)) / number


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

    def run(ours, baseline):
        answer = benchmark(ours)
        return answer, benchmark.stats["min"], best_time(baseline)

    return run


def pytest_terminal_summary(terminalreporter, config):
    if figures := config.stash.get(_FIGURES, []):
        terminalreporter.section("figures")
        width = max(len(name) for name, _ in figures)
        for name, shown in figures:
            terminalreporter.line(f"{name:{width}}  {shown}")
