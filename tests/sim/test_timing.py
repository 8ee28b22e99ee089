"""The manifest's clock counts, against those measured in simulation."""

import numpy as np
import pytest

from dcd_rtls.model import Config, scenario_for
from dcd_rtls.rtl import Hardware, make_manifest
from dcd_rtls.sim import Traffic, cosimulate
from support import needs_icarus


@needs_icarus
@pytest.mark.parametrize(
    ("config", "hardware"),
    [
        (Config(), Hardware()),
        (Config(taps=1, updates=3, width=8), Hardware()),
        (Config(taps=3, input="vector", width=18), Hardware(lanes=3)),
        (Config(taps=2, width=8), Hardware("direct")),
    ],
    ids=["default", "one-tap", "vector-lanes", "direct"],
)
def test_the_manifest_states_the_measured_timing(config, hardware):
    manifest = make_manifest(config, hardware)
    x, y = scenario_for(config, 12).codes(config)
    full_rate = Traffic(idle=False, back_pressure=False)
    hold = np.arange(12) % 4 == 2
    report = cosimulate(
        config, hardware, x, y, hold=hold, pauses=[10, 11], traffic=full_rate, simulator="icarus"
    )
    assert report.passed, str(report)
    assert set(np.diff(report.accepted_at[:10])) == {manifest["cycles_per_sample"]}
    # The last two samples come alone, to an idle core.
    assert set(report.delivered_at - report.accepted_at) == {manifest["latency"]}
    assert report.ready_at == manifest["reset_cycles"]
