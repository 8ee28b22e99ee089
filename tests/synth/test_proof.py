"""The proof of the stream ports: it holds for the cores, and fails for broken ones."""

from dataclasses import replace
from functools import cache

import pytest

from dcd_rtls.model import Config, InputError
from dcd_rtls.rtl import Hardware, generate_verilog, make_manifest
from dcd_rtls.synth import prove_streams
from dcd_rtls.synth.proof import RULES, RULES_OF_REPLAYS
from support import quick_if, with_faulty_output
from sweep_cases import small_core

SMALL = Config(taps=2, forget_shift=4, width=8)
QUICK = ("direct", "packets", "line rate")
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
    "packets": (replace(SMALL, taps=1, algorithm="rls", packets=True), Hardware()),
    "packets, decisions": (replace(SMALL, feedback=1, levels=2, packets=True), Hardware()),
}
REPLAYS = {
    "small": small_core("least", taps=1, width=8, algorithm="rls", packets=True),
    "beamformer": small_core(
        "least",
        **{"taps": 8, "input": "vector", "complex": True, "algorithm": "rls", "updates": 256},
        **{"bursts": True, "packets": True, "clocks_per_sample": 5},
    ),
}


@cache
def verilog(core):
    return generate_verilog(*CORES[core])


@pytest.mark.parametrize("core", quick_if(QUICK, CORES))
def test_every_rule_is_proved(core):
    assert prove_streams(verilog(core), make_manifest(*CORES[core])) == dict.fromkeys(RULES, True)


@pytest.mark.parametrize(
    ("core", "figure", "rule"),
    [
        ("packets", "latency", "result_in_time"),
        pytest.param("small", "cycles_per_sample", "ready_in_time", marks=pytest.mark.long),
        ("line rate", "latency", "result_in_time"),
        pytest.param("line rate", "reset_cycles", "ready_in_time", marks=pytest.mark.long),
    ],
)
def test_a_figure_that_is_one_clock_short_is_not_proved(core, figure, rule):
    manifest = make_manifest(*CORES[core])
    manifest[figure] -= 1
    assert prove_streams(verilog(core), manifest, rules=[rule]) == {rule: False}


@pytest.mark.parametrize(
    ("port", "fault", "rules"),
    [
        (
            "m_axis_tvalid",
            "good ^ s_axis_tlast",
            ["valid_holds", "no_extra_result", "quiet_after_reset"],
        ),
        ("m_axis_tlast", "good ^ s_axis_tvalid", ["payload_holds", "last_follows"]),
    ],
)
def test_a_broken_port_is_not_proved(port, fault, rules):
    manifest = make_manifest(*CORES["direct"])
    broken = with_faulty_output(verilog("direct"), manifest, port, fault)
    assert prove_streams(broken, manifest, rules=rules) == dict.fromkeys(rules, False)


def test_a_line_rate_core_that_pauses_its_input_is_not_proved():
    manifest = make_manifest(*CORES["line rate"])
    broken = with_faulty_output(verilog("line rate"), manifest, "s_axis_tready", "good && !hold")
    assert prove_streams(broken, manifest, rules=["ready_in_time"]) == {"ready_in_time": False}


@pytest.mark.long
def test_a_core_that_stays_closed_a_clock_longer_after_a_packet_is_not_proved():
    manifest = make_manifest(*CORES["packets"])
    broken = with_faulty_output(verilog("packets"), manifest, "s_axis_tready", "good && !is_late")
    late = """reg is_late; always @(posedge clk)
        is_late <= !rst && (m_axis_tvalid && m_axis_tlast || is_late && !good);
        inner core("""
    broken = broken.replace("inner core(", late)
    assert prove_streams(broken, manifest, rules=["ready_in_time"]) == {"ready_in_time": False}


@pytest.mark.parametrize("core", quick_if(["small"], REPLAYS))
def test_a_replayed_result_stands_until_it_is_taken(core):
    text, manifest = generate_verilog(*REPLAYS[core]), make_manifest(*REPLAYS[core])
    assert prove_streams(text, manifest) == dict.fromkeys(RULES_OF_REPLAYS, True)
    with pytest.raises(InputError, match=r"payload_holds$"):
        prove_streams(text, manifest, rules=["result_in_time"])


@pytest.mark.long
def test_a_replayed_result_that_is_withdrawn_is_not_proved():
    text, manifest = generate_verilog(*REPLAYS["small"]), make_manifest(*REPLAYS["small"])
    broken = with_faulty_output(text, manifest, "m_axis_tvalid", "good && !s_axis_tlast")
    assert prove_streams(broken, manifest, rules=["valid_holds"]) == {"valid_holds": False}


def test_an_unknown_rule_is_refused():
    with pytest.raises(InputError, match="valid_holds"):
        prove_streams("", make_manifest(*CORES["direct"]), rules=["anything"])
