"""Ctrl-C ends a command quietly."""

import sys

from support import run_as_user

# The signal comes once Amaranth has made the core, and before it has used its parts.
INTERRUPTED = """
import signal
from amaranth.back import rtlil
from dcd_rtls.cli.main import main

def convert(component, **options):
    unused = component.elaborate(None)
    signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
rtlil.convert = convert
main(["generate", "--taps", "2", "--samples", "1", "-o", "core"])
"""


def test_ctrl_c_during_elaboration_prints_no_warning_and_leaves_nothing(tmp_path):
    done = run_as_user([sys.executable, "-c", INTERRUPTED], tmp_path, check=False)
    assert (done.returncode, done.stderr.strip()) == (1, "Aborted!")
    assert not list(tmp_path.iterdir())
