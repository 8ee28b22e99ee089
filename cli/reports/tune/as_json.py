"""The report of `tune --json`. docs/tuning.md lists the keys."""

from dataclasses import asdict
from typing import Any

from ....analysis.power import decibels
from ....analysis.tuning.area_estimate import AREA_TOLERANCE
from ....analysis.tuning.fpga_estimate import LUT_TOLERANCE
from ....analysis.tuning.layout import Priced
from ....analysis.tuning.loss import Score
from ....analysis.tuning.search import Trial
from ....analysis.tuning.shortfall import NothingFitsError
from ....analysis.tuning.words import WordUse
from .notes import notes
from .outcome import Outcome


def outcome_json(outcome: Outcome) -> dict[str, Any]:
    tuning, findings = outcome.tuning, outcome.tuning.findings
    is_clean = tuning.config.algorithm == "rls"
    return {
        "source": outcome.noise.signals.description,
        "samples": tuning.samples,
        "trial_samples": tuning.trial_samples,
        "repeated": tuning.is_repeated,
        "disturbed_share": tuning.disturbed_share,
        "settle": tuning.settle,
        "cost": tuning.cost,
        "target": tuning.target and asdict(tuning.target),
        "pinned": list(tuning.pinned),
        "least_squares": tuning.least_squares,
        "accepted_loss_db": tuning.accepted_loss_db,
        "met": tuning.met,
        "command": outcome.command,
        **_trial_json(tuning.core),
        "estimated_block_rams": outcome.block_rams,
        "part": outcome.part and outcome.part.name,
        "confirmation": _score_json(tuning.confirmation),
        "output_error": tuning.output_error and tuning.output_error._asdict(),
        "rejected": [trial.config.to_dict() for trial in tuning.rejected],
        "true_loss_db": tuning.true_loss_db,
        "area_tolerance": AREA_TOLERANCE if tuning.core.area else None,
        "lut_tolerance": LUT_TOLERANCE,
        "alternatives": [_core_json(core) for core in tuning.alternatives],
        "untuned": _trial_json(tuning.untuned),
        "words": {use.name: _word_json(use) for use in tuning.words},
        "signal": {
            "input_dbfs": decibels(findings.input_power),
            "output_dbfs": decibels(findings.output_power),
            "input_noise_dbfs": None if is_clean else decibels(findings.input_noise),
            "output_noise_dbfs": decibels(findings.output_noise),
            "forgetting_bound": findings.forgetting_bound,
            "least_forget_shift": findings.least_forget_shift,
            "answered_share": findings.answered_share,
            "offset_db": findings.offset_db,
            "advantage_db": findings.advantage_db,
            "least_squares_suffices": tuning.least_squares_suffices,
        },
        "file_units": outcome.scaling.to_json(tuning.weights),
        **outcome.noise.to_json(),
        **outcome.terms.to_json(),
        "notes": notes(outcome),
        "files": outcome.files,
        "trials": [_trial_json(trial) for trial in tuning.trials],
    }


def shortfall_json(error: NothingFitsError) -> dict[str, Any]:
    return {
        "target": asdict(error.target),
        "met": False,
        "command": None,
        "needed": {"dsps": error.dsps, "clock_mhz": error.clock_mhz},
        "alternatives": [_core_json(core) for core in error.cores],
        "notes": [str(error)],
        "files": [],
    }


def _score_json(score: Score) -> dict[str, float]:
    return {"loss_db": score.loss_db} | asdict(score)


def _core_json(core: Priced) -> dict[str, Any]:
    return {
        "core": core.config.core.name,
        "config": core.config.to_dict(),
        "hardware": asdict(core.hardware),
        "dsps": core.resources.dsps,
        "estimated_luts": core.resources.luts,
        "estimated_area": core.area and asdict(core.area) | {"total_gates": core.area.total},
        "lanes": core.lanes,
        "cycles_per_sample": core.cycles,
    }


def _trial_json(trial: Trial) -> dict[str, Any]:
    return _core_json(trial) | {"search": _score_json(trial.score)}


def _word_json(use: WordUse) -> dict[str, Any]:
    names = ("limit", "peak", "headroom_bits", "saturations", "startup_saturations")
    return {"format": str(use.format)} | {name: getattr(use, name) for name in names}
