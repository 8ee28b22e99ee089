"""The files that `run` was asked to save."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from ....common.files import staged
from ....signals import Signals
from ....signals.saving import (
    check_format,
    check_overwrites,
    check_suffix,
    files_of,
    suffixes_for,
    write_signal,
)
from .report import RunReport

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def check_targets(targets: Mapping[str, Path], inputs: Sequence[Path]) -> None:
    """Refuse, before any work, what could not be saved or would destroy something."""
    for name, path in targets.items():
        check_suffix(name, path, _PLOT_SUFFIXES if name == "plot" else suffixes_for(name))
    check_overwrites(targets, inputs)


@contextmanager
def saving(
    targets: Mapping[str, Path], signals: Signals, *, as_codes: bool
) -> Iterator[Callable[[RunReport], None]]:
    """Yields a function that saves a report. The targets change only if the block succeeds."""
    for name, path in targets.items():
        if name != "plot":
            check_format(name, path, signals.config, signals.sample_rate)
    files = [file for path in targets.values() for file in files_of(path)]

    def save(report: RunReport) -> None:
        trace = report.trace
        for name, path in targets.items():
            own = [drafts[files.index(file)] for file in files_of(path)]
            if name == "plot":
                report.figure().savefig(own[0])
                continue
            codes = trace.weights[-1] if name == "weights" else getattr(trace, name)
            write_signal(own, name, codes, report.trial.config, signals.sample_rate, as_codes)

    with staged(*files) as drafts:
        yield save
