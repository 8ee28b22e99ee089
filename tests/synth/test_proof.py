"""The proof of the stream ports: it holds for the cores, and fails for broken ones."""

from functools import cache

import pytest

from dcd_rtls.model import Config, InputError
from dcd_rtls.rtl import Hardware, generate_verilog, make_manifest
from dcd_rtls.synth import prove_streams
from dcd_rtls.synth.proof import RULES
from support import with_faulty_output

SMALL = Config(taps=2, forget_shift=4, width=8)
QUICK = ("direct", "small", "line rate")
CORES = {
    "default": (Config(), Hardware()),
    "direct": (SMALL, Hardware("direct")),
    "small": (SMALL, Hardware()),
    "lanes": (Config(taps=6, updates=2, input="vector"), Hardware(lanes=3)),
    "line rate": (Config(taps=1, forget_shift=4, width=8, block=256), Hardware()),
    "line rate, 8 taps": (Config(forget_shift=12, block=1024, updates=16), Hardware()),
    "rls": (Config(taps=3, algorithm="rls"), Hardware()),
    "bcrls": (Config(taps=3, algorithm="bcrls", input_noise=0.001), Hardware()),
    "complex feedback": (Config(taps=3, feedback=1, complex=True), Hardware()),
}


@cache
def verilog(core):
    return generate_verilog(*CORES[core])


@pytest.mark.parametrize(
    "core", [pytest.param(core, marks=() if core in QUICK else pytest.mark.long) for core in CORES]
)
def test_every_rule_is_proved(core):
    assert prove_streams(verilog(core), make_manifest(*CORES[core])) == dict.fromkeys(RULES, True)


@pytest.mark.parametrize(
    ("core", "figure", "rule"),
    [
        ("small", "latency", "result_in_time"),
        ("small", "cycles_per_sample", "ready_in_time"),
        ("line rate", "latency", "result_in_time"),
        ("line rate", "reset_cycles", "ready_in_time"),
    ],
)
def test_a_figure_that_is_one_clock_short_is_not_proved(core, figure, rule):
    manifest = make_manifest(*CORES[core])
    manifest[figure] -= 1
    assert prove_streams(verilog(core), manifest, rules=[rule]) == {rule: False}


@pytest.mark.parametrize(
    ("port", "fault", "rule"),
    [
        ("m_axis_tvalid", "good && !s_axis_tlast", "valid_holds"),
        ("m_axis_tvalid", "good || s_axis_tlast", "no_extra_result"),
        ("m_axis_tvalid", "good || s_axis_tlast", "quiet_after_reset"),
        ("m_axis_tuser", "good ^ s_axis_tvalid", "payload_holds"),
        ("m_axis_tlast", "!good", "last_follows"),
    ],
)
def test_a_broken_port_is_not_proved(port, fault, rule):
    manifest = make_manifest(*CORES["direct"])
    broken = with_faulty_output(verilog("direct"), manifest, port, fault)
    assert prove_streams(broken, manifest, rules=[rule]) == {rule: False}


def test_a_line_rate_core_that_pauses_its_input_is_not_proved():
    manifest = make_manifest(*CORES["line rate"])
    broken = with_faulty_output(verilog("line rate"), manifest, "s_axis_tready", "good && !hold")
    assert prove_streams(broken, manifest, rules=["ready_in_time"]) == {"ready_in_time": False}


def test_an_unknown_rule_is_refused():
    with pytest.raises(InputError, match="valid_holds"):
        prove_streams("", make_manifest(*CORES["direct"]), rules=["anything"])
