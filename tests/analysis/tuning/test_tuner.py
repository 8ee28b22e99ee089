"""The search, its confirmation, and what `tune` says of a signal."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from dcd_rtls.analysis.recording.recording import Recording
from dcd_rtls.analysis.tuning.judge import Judge, Settling
from dcd_rtls.analysis.tuning.layout import Layout, Priced
from dcd_rtls.analysis.tuning.search import Search
from dcd_rtls.analysis.tuning.tuner import tune
from dcd_rtls.analysis.tuning.words import word_use
from dcd_rtls.model import Config, FixedPointFilter, InputError, Status, make_scenario
from dcd_rtls.model.scenario import paper_covariance
from dcd_rtls.model.theory import forgetting_bound
from dcd_rtls.rtl import Hardware

CONFIG = Config(forget_shift=8)
# With every field pinned there is nothing to search, so such a call takes no time.
EVERYTHING = {
    "updates": 1,
    "step_bits": 16,
    "amplitude": 1.0,
    "width": 16,
    "accumulator_width": 32,
    "weight_range": 2.0,
}


def signal(samples=4000, **options):
    scenario = make_scenario(samples, **options)
    return 0.1 * scenario.x, 0.1 * scenario.y


@pytest.fixture(scope="module")
def tuned():
    return tune(CONFIG, *signal(), loss_db=0.3)


def test_the_winner_is_accurate_on_both_halves_and_cheaper_than_the_default(tuned):
    assert tuned.met
    assert max(tuned.core.score.loss_db, tuned.confirmation.loss_db) <= 0.3
    assert tuned.core.area.total < 0.8 * tuned.untuned.area.total


def test_the_search_never_sees_the_second_half(tuned):
    x, y = signal()
    x[2000:], y[2000:] = (2 * part[2000:] for part in signal(seed=1))
    other = tune(CONFIG, x, y, loss_db=0.3)
    shared = min(len(tuned.trials), len(other.trials))
    assert other.trials[:shared] == tuned.trials[:shared]
    assert other.confirmation != tuned.confirmation


def test_a_winner_that_fails_on_the_second_half_gives_way(tuned):
    x, y = signal()
    x[2000:] /= 2
    y[2000:] /= 2
    quieter = tune(CONFIG, x, y, loss_db=0.3)
    assert quieter.met
    assert quieter.confirmation.loss_db <= 0.3
    assert tuned.core in quieter.rejected
    assert quieter.core.area.total > tuned.core.area.total


def test_a_core_that_passes_only_the_first_half_is_not_accepted():
    x, y = signal()
    y[2000:] *= 2
    tuning = tune(CONFIG, x, y, loss_db=0.5, pins=EVERYTHING | {"weight_range": 1.0})
    assert tuning.core.score.meets(0.5)
    assert not tuning.met


@pytest.mark.parametrize(
    "pins",
    [
        {"width": 14, "updates": 2},
        {"step_bits": 4, "weight_range": 4.0, "updates": 1},
        {"amplitude": 0.25, "accumulator_width": 23, "updates": 1},
    ],
)
def test_pins_hold_in_every_trial(pins):
    tuning = tune(CONFIG, *signal(), loss_db=0.5, pins=pins)
    assert tuning.met
    assert len(tuning.trials) > 5
    assert all(pins.items() <= trial.config.to_dict().items() for trial in tuning.trials)


@pytest.mark.long
@pytest.mark.parametrize(("noise", "level"), [(0.1, 1), (0.01, 1), (0.03, 0.25)])
def test_the_search_comes_within_one_percent_of_trying_everything(noise, level):
    x, y = (level * part for part in signal(noise=noise))
    judge = Judge("first", Recording(CONFIG, x, y), Settling(164, len(y)), least_squares=False)
    search = Search(Layout(CONFIG, (Hardware(),)), {}, judge)
    limit = 0.99 * search.cost(search.cheapest(0.3))
    tried = 0
    for width, range_bits, updates in product(range(8, 19), range(-1, 4), (1, 2, 3)):
        lsb_bits = width - 1 - range_bits
        for guard, top in product(range(width + 1), range(1, width)):
            for step_bits in range(1, top + 1):
                core = replace(
                    CONFIG,
                    width=width,
                    weight_range=2.0**range_bits,
                    updates=updates,
                    accumulator_width=8 + width + guard,
                    amplitude=2.0 ** (top - lsb_bits),
                    step_bits=step_bits,
                )
                if search.cost(Priced(core, Hardware())) < limit:
                    tried += 1
                    assert not judge.score(core).meets(0.3), core
    assert tried > 100


def test_noise_powers_and_the_bound_are_the_scenarios():
    config = Config(input="vector", gamma=4)
    x, y = signal(40_000, input="vector", noise=0.05, gamma=4)
    findings = tune(config, x, y, pins=EVERYTHING).findings
    assert findings.input_noise == pytest.approx(0.01 * 0.05, rel=0.03)
    assert findings.output_noise == pytest.approx(0.01 * 0.2, rel=0.03)
    bound = forgetting_bound(paper_covariance(), noise=0.05)
    assert findings.forgetting_bound == pytest.approx(bound, abs=0.003)
    assert findings.least_forget_shift == 4


@pytest.mark.parametrize(("noise", "suffices"), [(0.1, False), (0.0001, True)])
def test_the_advantage_over_least_squares_is_the_true_one(noise, suffices):
    config, scenario = Config(), make_scenario(60_000, noise=noise)
    tuning = tune(config, 0.1 * scenario.x, 0.1 * scenario.y, pins=EVERYTHING)

    def error(least_squares):
        model = FixedPointFilter(config)
        history = model.run(*scenario.codes(config), True, least_squares=least_squares).history
        return np.mean((config.weight_format.to_real(history[4000:]) - scenario.system) ** 2)

    measured = 10 * np.log10(error(True) / error(False))
    assert tuning.findings.advantage_db == pytest.approx(measured, abs=0.7)
    assert tuning.least_squares_suffices == suffices
    assert not tuning.least_squares


def test_without_an_answer_the_core_is_tuned_for_least_squares():
    rng, tone = np.random.default_rng(0), 0.2 * np.sin(0.3 * np.arange(4000))
    x, y = (tone + 0.02 * rng.standard_normal(4000) for _ in range(2))
    tuning = tune(CONFIG, x, y, loss_db=0.5, pins=EVERYTHING)
    assert tuning.met
    assert tuning.least_squares
    assert tuning.least_squares_suffices


def test_word_use_is_what_the_model_did_after_start_up():
    config = replace(CONFIG, weight_range=0.5)
    recording = Recording(config, *signal())
    result = FixedPointFilter(config).run(*recording.codes(config))
    uses = {use.name: use for use in word_use(FixedPointFilter(config), recording, 200)}
    assert list(uses) == list(config.words)
    clipped = result.status & Status.WEIGHT_SATURATED != 0
    assert uses["weight"].saturations == clipped[200:].sum() > 0
    assert uses["weight"].startup_saturations == clipped[:200].sum() > 0
    assert uses["weight"].headroom_bits == 0
    assert uses["error"].peak == np.abs(result.error[200:]).max() / 2**15
    assert uses["phi"].headroom_bits == pytest.approx(np.log2(2 / 0.011), abs=0.5)


X, Y = signal(1400)


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        (X[:1000], Y[:1000], {}, "at least 1,312 samples"),
        (X, Y, {"settle": 200}, "at least 1,600 samples"),
        (X, Y, {"settle": 0}, "settle must be"),
        (X, Y[1:], {}, "shapes"),
        (X * 2**15, Y, {}, "not integer codes"),
        (X * np.nan, Y, {}, "from -1 to 1"),
        (X * 0, Y, {}, "x is silent in the first half"),
        (X, Y * (np.arange(1400) < 700), {}, "y is silent in the second half"),
        (X, Y[::-1], {}, "nothing to tune"),
        (X, Y, {"loss_db": 0}, "positive"),
        (X, Y, {"cost": "power"}, "cost must be"),
        (X, Y, {"pins": {"taps": 4}}, "cannot pin 'taps'"),
        (X, Y, {"pins": {"accumulator_width": 10}}, "accumulator_width must be .* from 16"),
        (X, Y, {"pins": {"amplitude": 2.0**-22}}, "no core with amplitude"),
    ],
)
def test_bad_input_is_refused(x, y, options, message):
    with pytest.raises(InputError, match=message):
        tune(CONFIG, x, y, **options)
