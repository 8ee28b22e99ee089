"""A pytest plugin that counts each test's CPU seconds, with those of the tools that it starts.

Wall time says little on a busy machine. The latest figure of every test that has run stays in
pytest's cache (`pytest --cache-show cpu_seconds`), and `--durations` lists the dearest files.
"""

import os
from collections import Counter

import pytest

KEY = "cpu_seconds"
seconds = Counter()


def used():
    return sum(os.times()[:4])


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    item.cpu_at_start = used()
    return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if call.when == "teardown":
        # An attribute of a report reaches the main process from an xdist worker.
        report.cpu_seconds = round(used() - item.cpu_at_start, 2)
    return report


def pytest_runtest_logreport(report):
    if hasattr(report, KEY):
        seconds[report.nodeid] = report.cpu_seconds


def pytest_terminal_summary(terminalreporter, config):
    if cache := getattr(config, "cache", None):
        cache.set(KEY, cache.get(KEY, {}) | seconds)
    if config.option.durations:
        by_file = Counter()
        for test, spent in seconds.items():
            by_file[test.partition("::")[0]] += spent
        terminalreporter.section(f"{seconds.total():.0f} CPU seconds; the dearest files and tests")
        for tally in (by_file, seconds):
            for name, spent in tally.most_common(config.option.durations):
                terminalreporter.line(f"{spent:7.1f}  {name}")
