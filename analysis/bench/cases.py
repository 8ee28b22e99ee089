"""What the benchmark synthesizes: a table of cases, and the parts that they belong to."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from ...model import Config
from ...model.auto import auto_stride
from ...rtl import Hardware

# The quick ones come first.
PARTS = (
    *(
        "cycles",
        "solve",
        "model",
        "accuracy",
        "gates",
        "fpga",
        "noise",
        "line_rate",
        "rates",
        "lms",
        "scenes",
    ),
    *("complex", "growth", "area", "lanes", "capacity", "direct", "options"),
)
AREA_TAPS = (2, 4, 8, 16)
GROWTH_TAPS = (8, 32, 128, 512)

Report = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """One core through one flow. `most_seeds` saves time where a clock rate matters less."""

    config: Config
    hardware: Hardware = field(default_factory=Hardware)
    target: str = "ecp5"
    device: str | None = None
    most_seeds: int | None = None
    placer: str | None = None
    core: Literal["dcd-rtls", "lms"] = "dcd-rtls"


def _auto(config: Config, device: str, strided: bool = True, **rate: Any) -> Case:
    """A line-rate core as `--block auto` gives it, with `--stride auto` or with none."""
    config = replace(config, stride=auto_stride(config, **rate) if strided else 1)
    hardware = Hardware(**rate)
    return Case(replace(config, block=hardware.least_block(config)), hardware, device=device)


def _least(config: Config, device: str, **options: Any) -> Case:
    """A line-rate core as `--block least` gives it."""
    hardware = Hardware(**options)
    return Case(replace(config, block=hardware.shortest_block(config)), hardware, device=device)


def _with_two_paths(case: Case) -> Case:
    """The same core, only counted, with a second path and loading."""
    config = replace(case.config, two_path=1024, loading=1e-4)
    config = replace(config, block=case.hardware.least_block(config))
    return replace(case, config=config, most_seeds=0)


_DIRECT = Hardware(arch="direct")
_P12 = Config(forget_shift=12)
LINE_RATE = replace(_P12, block=1024, updates=16)
_BCRLS = Config(algorithm="bcrls", input_noise=0.001)
_REAL = Config(block=2, updates=16)
_CANCELLER = Config(taps=13, block=2, updates=64, algorithm="rls", complex=True)
_BEAMFORMER = replace(_CANCELLER, taps=4, updates=16, input="vector")
_NONLINEAR = replace(_CANCELLER, taps=39, updates=512, basis=("x", "conj", "x3"))
_RATES = {
    "strided-8": _auto(_REAL, "25k"),
    "complex-strided-7": _auto(replace(_REAL, taps=7, updates=28, complex=True), "45k"),
    "canceller-13": _auto(_CANCELLER, "25k", clocks_per_sample=5),
    "canceller-13-every-row": _auto(_CANCELLER, "45k", strided=False, clocks_per_sample=5),
    "beamformer-4": _auto(_BEAMFORMER, "45k", strided=False),
    "nonlinear-39": _auto(_NONLINEAR, "45k", clocks_per_sample=5),
    "wideband-8": _auto(_REAL, "45k", samples_per_clock=4),
}
_AUDIO = _auto(
    Config(taps=128, block=2, updates=256, algorithm="rls"),
    "25k",
    strided=False,
    clocks_per_sample=1024,
)
_TERMS = Config(
    terms="x:0-8,1,conj:4-5,x3:4,x3@1:4,x5:4,x7:4",
    block=2,
    updates=64,
    algorithm="rls",
    complex=True,
)
_PREDISTORTER = Config(taps=12, updates=0, algorithm="rls", complex=True, basis=("x", "x3", "x5"))
# With more updates, the waiting samples pass 2,048, and block RAMs in tiers lower the clock.
_PACKETS = replace(_BEAMFORMER, taps=8, updates=368, bursts=True, packets=True)
_OPTIONS = {
    "quick-8": _least(replace(_P12, block=2, updates=16), "25k", lanes=2),
    "audio-128": _AUDIO,
    "audio-128-two-path": _with_two_paths(_AUDIO),
    "canceller-13-two-path": _with_two_paths(_RATES["canceller-13"]),
    "terms-16": _auto(_TERMS, "25k", clocks_per_sample=5),
    "predistorter-12": Case(_PREDISTORTER, device="45k"),
    "packet-beamformer-8": _least(_PACKETS, "45k", lanes=4, clocks_per_sample=5),
}

CASES = {
    "folded-8": Case(Config()),
    "folded-8-ice40": Case(Config(), target="ice40", most_seeds=1),
    "folded-8-xilinx": Case(Config(), target="xilinx", most_seeds=0),
    "folded-64": Case(Config(taps=64), most_seeds=1),
    "lanes-64": Case(Config(taps=64), Hardware(lanes=8)),
    "rls-8": Case(Config(algorithm="rls"), most_seeds=1),
    "bcrls-8": Case(_BCRLS, most_seeds=1),
    "feedback-8": Case(Config(feedback=2, tap_noise=(0,)), most_seeds=1),
    "complex-8": Case(Config(complex=True)),
    "line-rate-8": Case(LINE_RATE),
    "line-rate-8-heap": Case(LINE_RATE, most_seeds=1, placer="heap"),
    "line-rate-16": Case(replace(LINE_RATE, taps=16, block=4096, updates=32), device="45k"),
    "complex-line-rate-4": Case(replace(LINE_RATE, taps=4, complex=True), device="45k"),
    "complex-line-rate-7": Case(
        replace(LINE_RATE, taps=7, complex=True, block=2048, updates=28), device="85k", most_seeds=1
    ),
    **_RATES,
    **_OPTIONS,
    "direct-2": Case(Config(taps=2), _DIRECT, device="85k", most_seeds=1),
    "folded-8-p12": Case(_P12, most_seeds=1),
    "folded-16-p12": Case(replace(_P12, taps=16), most_seeds=1),
    "lms-8": Case(Config(), core="lms"),
    "lms-16": Case(Config(taps=16), device="45k", core="lms"),
    "line-rate-8-gates": Case(LINE_RATE, target="gates"),
    "bcrls-8-gates": Case(_BCRLS, target="gates"),
    **{f"folded-{n}": Case(Config(taps=n), most_seeds=0) for n in GROWTH_TAPS[1:]},
    **{
        f"folded-{n}-gates": Case(Config(taps=n), target="gates")
        for n in sorted({*AREA_TAPS, *GROWTH_TAPS})
    },
    **{f"direct-{n}-gates": Case(Config(taps=n), _DIRECT, target="gates") for n in AREA_TAPS},
}

# The parts that only synthesize. A part's report has this shape, with a report for each name.
LAYOUTS: dict[str, Any] = {
    "gates": {"folded": "folded-8-gates", "direct": "direct-8-gates"},
    "fpga": {
        "ecp5": "folded-8",
        "ecp5_64_taps": "folded-64",
        "ice40": "folded-8-ice40",
        "xilinx": "folded-8-xilinx",
    },
    "noise": ["rls-8", "bcrls-8", "feedback-8", "bcrls-8-gates"],
    "line_rate": ["line-rate-8", "line-rate-8-heap", "line-rate-8-gates", "line-rate-16"],
    "rates": [*_RATES],
    "complex": ["complex-8", "complex-line-rate-4", "complex-line-rate-7"],
    "area": {arch: [f"{arch}-{n}-gates" for n in AREA_TAPS] for arch in ("folded", "direct")},
    "lanes": {"ecp5": "lanes-64"},
    "direct": ["direct-2"],
    "options": [*_OPTIONS],
}
COMPARED_WITH_LMS = (
    *("lms-8", "strided-8", "line-rate-8", "folded-8-p12"),
    *("lms-16", "line-rate-16", "folded-16-p12"),
    "quick-8",
)
# The cores whose clocks a solve are listed, on one lane and on this many.
SOLVED = {
    "8 taps, N=16": (_RATES["strided-8"], 8),
    "13 complex taps, N=64": (_RATES["canceller-13"], 13),
    "39 complex taps, N=256": (
        _auto(replace(_NONLINEAR, updates=256), "45k", clocks_per_sample=5),
        13,
    ),
}
# The cores whose clocks a sample are listed, by the taps.
CLOCKED = {
    "1": (Config(), 1, (8, 64, 512)),
    "8": (Config(), 8, (8, 64)),
    "bcrls": (_BCRLS, 1, (8, 64)),
    "rls": (Config(algorithm="rls"), 1, (8, 64)),
}


def reports_in(measured: Any) -> dict[str, Report]:
    """Every case's report anywhere in the measured parts, by name, in the order of `CASES`."""
    if isinstance(measured, dict) and "case" in measured:
        return {measured["case"]: measured}
    members = measured.values() if isinstance(measured, dict) else measured
    found: dict[str, Report] = {}
    for member in members:
        if isinstance(member, dict | list):
            for name, report in reports_in(member).items():
                # One part may have placed a core that another has only counted.
                if "fmax_mhz" not in found.get(name, {}):
                    found[name] = report
    return {name: found[name] for name in CASES if name in found}
