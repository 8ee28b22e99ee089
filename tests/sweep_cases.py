"""The smallest cores of every kind, and random mixes of all options.

With few taps a phase can be shorter than a pipeline that it waits for, which no larger core shows.
Whatever `Config` and `Hardware` accept belongs here, so only they decide what goes together.
"""

from contextlib import suppress
from dataclasses import fields, replace
from itertools import product

import numpy as np

from dcd_rtls.model import Config, ConfigError
from dcd_rtls.model.checks import ALGORITHMS
from dcd_rtls.model.terms import signals_of
from dcd_rtls.rtl import Hardware

CORES = {
    "folded": {},
    "direct": {"arch": "direct"},
    "least": {"block": "least"},
    # The slack of this block changes little, so these cores are the complex ones.
    "auto": {"block": "auto", "complex": True},
}
STATISTICS = {
    "shift": {},
    "shared": {"clocks_per_sample": 3},
    "vector": {"input": "vector"},
    "stride": {"stride": 7},
    "bursts": {"bursts": True},
    "feedback": {"feedback": 1},
    "packets": {"packets": True},
}
# Whether a mix has a block, and an option that it must use. None stands for a core with no solver.
TURNS = (
    *((False, name) for name in ("packets", "levels", "terms")),
    *((True, name) for name in ("packets", "outputs", "terms", "loading", "two_path", None)),
    *((True, name) for name in ("basis", "samples_per_clock", "clocks_per_sample")),
)


def small_core(block=1, **options):
    """A `Config` and its `Hardware`, from the options of both. `block` may be "least" or "auto"."""
    hardware = Hardware(
        **{each.name: options.pop(each.name) for each in fields(Hardware) if each.name in options}
    )
    noise = {"input_noise": 1e-3} if options.get("algorithm") == "bcrls" else {}
    # The words keep their default lengths: short ones leave the snapshot's shift nothing to do.
    options = {"forget_shift": 4 if block == 1 else 6} | noise | options
    config = Config(block=2 if isinstance(block, str) else block, **options)
    if isinstance(block, str):
        choose = {"least": hardware.shortest_block, "auto": hardware.least_block}[block]
        config = replace(config, block=choose(config))
    hardware.check(config)
    return config, hardware


def grid():
    cores = {}
    for core, algorithm, kind, taps in product(CORES, ALGORITHMS, STATISTICS, (1, 2, 3)):
        with suppress(ConfigError):
            cores[f"{core}-{algorithm}-{kind}-{taps}"] = small_core(
                taps=taps, algorithm=algorithm, **CORES[core], **STATISTICS[kind]
            )
    return cores


def mix(index):
    """Options are drawn until they go together, and include the one whose turn it is."""
    rng = np.random.default_rng([4, index])
    lap, turn = divmod(index, len(TURNS))
    has_block, wanted = TURNS[turn]
    block = ("least", "least", "auto")[lap % 3] if has_block else 1
    while True:
        with suppress(ConfigError):
            options = _drawn(rng, block) | ({"updates": 0} if wanted is None else {})
            config, hardware = small_core(**options)
            if wanted in (None, *config.variants, *hardware.variants):
                return config, hardware


def _drawn(rng, block):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    is_complex, feedback = pick(False, False, True), pick(0, 0, 0, 0, 1, 2)
    x_taps, beat = pick(1, 2, 2, 3, 4), 1 if block == 1 else pick(1, 1, 1, 1, 2, 4)
    taps, names = x_taps + feedback, signals_of(is_complex)
    terms = ["1", "x:0", "x:1", "x:5", *(f"{name}:{pick(0, 2)}" for name in names[1:]), "x3@2:1"]
    starts = rng.uniform(-0.9, 0.9, (taps, 2)) @ [1, 1j if is_complex else 0]
    options = {"block": block, "taps": taps, "feedback": feedback, "complex": is_complex}
    options |= {"algorithm": pick(*ALGORITHMS), "updates": pick(1, 2, 5), "stride": beat}
    options |= {"width": pick(8, 9, 14, 16, 18), "samples_per_clock": beat}
    options |= pick(
        {},
        {},
        {"input": "vector"},
        {"inputs": 2},
        {"basis": rng.choice(names, pick(1, 2), replace=False).tolist()},
        {"terms": rng.choice(terms, x_taps, replace=False).tolist()},
    )
    extras = {
        "gamma": 2 ** rng.uniform(-3, 3),
        "step_bits": pick(2, 5),
        "tap_noise": rng.random(x_taps),
        "delay": beat * pick(1, -1, -2, 9),
        "gate": pick(0.0, 0.01),
        "bursts": True,
        "start_weights": starts,
        "packets": True,
        "lanes": taps,
        "user_bits": 5,
        "bus": "axi-lite",
    }
    if block == 1:
        extras["levels"] = pick(2, 4, 16)
    else:
        extras |= {"stride": pick(beat + 1, 3 * beat + 2), "clocks_per_sample": pick(2, 3, 11)}
        extras |= {"loading": pick(0.0, 1e-3), "two_path": 512, "outputs": pick(2, 3)}
    options |= {name: value for name, value in extras.items() if rng.random() < 0.3}
    if "bus" in options:
        options["monitor"] = pick(False, True)
    return options
