"""A recording is played as a core would meet it, and repeats as if it were a long one."""

from dataclasses import replace

import numpy as np
import pytest

from dcd_rtls.analysis.power import power
from dcd_rtls.analysis.recording.baselines import Baselines
from dcd_rtls.analysis.recording.playback import Playback
from dcd_rtls.analysis.recording.trace import Trace
from dcd_rtls.model import Config, FixedPointFilter, InputError, scenario_for
from recordings import echo

RLS = Config(taps=4, algorithm="rls", forget_shift=7)
COUNT = 600
NUMBERS = np.arange(COUNT)
MARKED = Playback(packet_length=70, preamble=30)
LAST, KNOWN = NUMBERS % 70 == 69, NUMBERS % 70 < 30


def codes(config):
    return scenario_for(replace(config, delay=0), COUNT).codes(config)


@pytest.mark.parametrize(
    ("options", "playback", "pins"),
    [
        ({"delay": 9}, Playback(), {}),
        ({"delay": -9, "bursts": True}, Playback(learn=(30, 70)), {"learn": KNOWN}),
        ({"delay": 5, "packets": True, "bursts": True}, MARKED, {"learn": KNOWN, "last": LAST}),
        ({"delay": -5, "packets": True, "bursts": True}, MARKED, {"learn": KNOWN, "last": LAST}),
        ({"packets": True, "block": 64, "updates": 8}, Playback(), {}),
        ({"packets": True, "block": 64, "outputs": 2}, Playback(last=LAST), {"last": LAST}),
    ],
)
@pytest.mark.parametrize("most_history", [0, 1 << 19], ids=["in parts", "at once"])
def test_a_trace_is_one_call_of_the_model(options, playback, pins, most_history, monkeypatch):
    monkeypatch.setattr("dcd_rtls.analysis.recording.trace._MOST_HISTORY", most_history)
    config = replace(RLS, **options)
    x, y = codes(config)
    whole = FixedPointFilter(config).run(x, y, history=True, **pins)
    trace = Trace.of(playback.recording(config, x, y, are_codes=True), checkpoints=7)
    assert trace.checkpoints[-1] == COUNT
    assert trace.weights.tolist() == whole.history[trace.checkpoints - 1].tolist()
    assert trace.error.tolist() == whole.error.tolist()


@pytest.mark.parametrize(
    "options",
    [
        {"inputs": 2},
        {"feedback": 2, "delay": 3},
        {"input": "vector", "delay": -3},
        {"terms": "x:2-3,1,x3@4:1", "delay": 2},
    ],
)
@pytest.mark.parametrize("packets", [False, True])
def test_the_rows_are_what_the_core_multiplies(options, packets):
    weights = np.array([0.5, -0.25, 0.375, 0.125])
    config = replace(RLS, **options, packets=packets, start_weights=weights)
    x, y = codes(config)
    last = LAST if packets else None
    rows = Playback(last=last).recording(config, x, y, are_codes=True).rows(NUMBERS)
    error = FixedPointFilter(config).run(x, y, hold=True, last=last).error
    np.testing.assert_allclose(rows @ np.append(-weights, 1) * 2**15, error, atol=0.51)


def test_the_moments_of_one_line_are_those_of_its_rows():
    config = replace(RLS, complex=True)
    recording, at = Playback().recording(config, *codes(config), are_codes=True), NUMBERS[100:500]
    rows = recording.rows(at)
    np.testing.assert_allclose(recording.moments(at), rows.conj().T @ rows / len(at), atol=1e-12)


@pytest.mark.parametrize(
    "options", [{}, {"block": 300, "stride": 5}, {"delay": 40}, {"delay": -40, "feedback": 2}]
)
def test_the_seams_of_a_repeated_recording_cost_nothing(options):
    config = Config(taps=8 + options.get("feedback", 0), algorithm="rls", updates=16, **options)
    played = Playback(repeat=30).recording(config, *echo(1000, config.delay, noise=3e-4))
    at = played.judged
    error_db = played.error_db(power(played.errors(config, at)), at)
    # One wrong sample in each play would leave about -30 dB.
    assert error_db < -49
    assert error_db == pytest.approx(Baselines.of(played, at).least_squares, abs=0.3)


@pytest.mark.parametrize(("samples", "stride"), [(470, 47), (997, 997), (1000, 1994)])
def test_a_stride_meets_nearly_every_sample_of_a_repeated_recording(samples, stride):
    config = Config(taps=1, block=2, stride=stride)
    played = Playback(repeat=stride).recording(
        config, np.arange(1.0, samples + 1), np.ones(samples)
    )
    assert played.samples == samples * stride
    assert len(np.unique(played.rows(np.arange(samples) * stride)[:, 0])) > 0.99 * samples


def test_a_receiver_is_told_no_symbol_of_a_payload():
    config = replace(RLS, feedback=2, levels=2, packets=True, delay=-1)
    y = 2**13 * np.random.default_rng(0).choice([-1, 1], COUNT)
    x = y + np.roll(y, 1) // 2
    controls, last = MARKED.pins(config, COUNT)
    told = FixedPointFilter(config).run(x, y * KNOWN, last=last, **controls)
    traces = [
        Trace.of(MARKED.recording(config, x, each, are_codes=True))
        for each in (y, np.where(KNOWN, y, -y))
    ]
    assert traces[0].estimate.tolist() == traces[1].estimate.tolist() == told.estimate.tolist()
    assert power(traces[1].error) > 10 * power(traces[0].error)


def test_a_part_holds_whole_packets():
    config = replace(RLS, packets=True, bursts=True)
    part = MARKED.recording(config, *codes(config), are_codes=True).part(100, 300)
    assert part.packet_edges.tolist() == [0, 70, 140, 210]
    assert part.scored().tolist() == np.flatnonzero(~KNOWN[:210]).tolist()


@pytest.mark.parametrize(
    ("options", "playback", "message"),
    [
        ({}, MARKED, "only a core with packets"),
        ({"packets": True}, MARKED, "only a core with bursts or levels"),
        ({"packets": True, "bursts": True, "delay": 70}, MARKED, "nothing of packets of 70"),
        ({"packets": True}, Playback(repeat=2, last=LAST), "changes nothing for packets"),
        ({"bursts": True}, Playback(is_known=NUMBERS < 0), "no sample of y is known"),
        ({"delay": COUNT - 3}, Playback(repeat=2), "too short to fill the taps"),
    ],
)
def test_what_cannot_be_played_is_refused(options, playback, message):
    with pytest.raises(InputError, match=message):
        playback.recording(replace(RLS, **options), *codes(RLS), are_codes=True)
