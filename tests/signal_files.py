"""A small recording, and ways to store and load it, for the tests of users' files."""

import numpy as np

from dcd_rtls.signals import read_signals

X, Y = np.random.default_rng(1).integers(-9000, 9000, (2, 40))
X_REAL, Y_REAL = X / 32768, Y / 32768


load = read_signals


def notes(*files, **options):
    return "\n".join(load(*files, **options).notes)


def assert_is_the_recording(signals):
    assert signals.x.tolist() == X.tolist()
    assert signals.y.tolist() == Y.tolist()


def rows(template, x=X_REAL, y=Y_REAL):
    """One line a sample; the template may use {n}, {x} and {y}."""
    pairs = enumerate(zip(x.tolist(), y.tolist(), strict=True))
    return "".join(template.format(n=n, x=a, y=b) + "\n" for n, (a, b) in pairs)


def write(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


# A longer capture of y = 0.4·x[n] + 0.3·x[n−1], as codes and as volts.
REF = np.rint(3000 * np.random.default_rng(2).standard_normal(600)).astype(int)
MIC = np.rint(np.convolve(REF, [0.4, 0.3])[:600]).astype(int)
REF_VOLTS, MIC_VOLTS = REF / 32768, MIC / 32768
STEPS = np.arange(600)


def lines(template, *columns):
    """One line a row; the template has a {} for each column."""
    values = zip(*(np.asarray(column).tolist() for column in columns), strict=True)
    return "".join(template.format(*row) + "\n" for row in values)


def assert_is_the_capture(signals, x=REF, y=MIC):
    assert (signals.x.tolist(), signals.y.tolist()) == (x.tolist(), y.tolist())
    assert not signals.warnings


def warning_names(signals):
    return {warning.name for warning in signals.warnings}
