"""The table of words: each one's format, rounding, overflow rule and worst-case magnitude."""

import math

from .formats import COARSE_SHIFT, GAMMA_FORMAT, NOISE_FORMAT, SNAPSHOT_FORMAT, Word, WordFormat
from .parameters import Parameters

NEVER, SATURATES, REFUSES = "cannot overflow", "saturates", "step refused"

_QUOTIENT = {"gamma", "tau", "numerator", "denominator"}
_NOISE = {"input_noise", "filled_noise"}
_SECOND_SYSTEM = {"fit2", "r2", "m2", "exponent", "correction"}
_UNUSED = {"rtls": _NOISE, "bcrls": _QUOTIENT, "rls": _QUOTIENT | _NOISE | _SECOND_SYSTEM}


def word_table(config: Parameters) -> dict[str, Word]:
    """The words that a `Config` uses. For complex numbers, each describes one part."""
    words = _per_sample_words(config)
    unused = set(_UNUSED[config.algorithm])
    if config.core.solves_in_blocks:
        words |= _block_words(config, words)
        unused |= {"fit1", "fit2", "innovation"}
    elif config.algorithm != "rtls":
        unused |= {"z", "normalised"}
    if config.share_codes is None:
        unused.add("share")
    if not config.adapts:
        unused |= {*words} - {"sample", "power", "term", "weight", "estimate", "error"}
    if not config.basis and not config.is_nonlinear:
        unused |= {"power", "term"}
    return {name: word for name, word in words.items() if name not in unused}


def _sized(meaning: str, rounding: str, bound: float, fraction_bits: int) -> Word:
    """The narrowest signed word that holds ±bound."""
    width = math.ceil(bound * 2**fraction_bits).bit_length() + 1
    return Word(WordFormat(width, fraction_bits), meaning, rounding, NEVER, bound)


def _clipped(word: WordFormat, meaning: str, rounding: str, bound: float) -> Word:
    reaches_limit = bound > word.max_code * word.lsb
    return Word(word, meaning, rounding, SATURATES if reaches_limit else NEVER, bound)


def _largest(word: WordFormat) -> float:
    return word.max_code * word.lsb


def _per_sample_words(config: Parameters) -> dict[str, Word]:
    width, weight_range = config.width, config.weight_range
    sample, weight = config.sample_format, config.weight_format
    accumulator = config.accumulator_format
    m2 = WordFormat(width, width - 2)
    innovation_limit = 2.0**COARSE_SHIFT
    terms = config.taps * config.parts

    # v ← v − ⌊v/2^P⌋ + ⌊p/2^P⌋ with |p| ≤ 1 stops growing 2^P LSBs above 1.
    mean = 1 + 2**config.forget_shift * accumulator.lsb
    # A residual at its limit gains a product or a column of Φ times the largest step.
    largest_step = 2.0 ** config.step_exponents[-1]
    product = innovation_limit * 2.0**-config.forget_shift
    r1_bound = 2 + max(product, largest_step * weight.lsb * mean) + accumulator.lsb
    r2_bound = 2 * (2 + max(product, largest_step * m2.lsb * mean) + accumulator.lsb)
    # The divider has no use for the lowest bits of the two sums of products.
    divider_bits = sample.fraction_bits - width // 2
    fit1 = terms * weight_range

    filled_bits = NOISE_FORMAT.width + config.forget_shift
    filled = WordFormat(filled_bits, filled_bits, signed=False)
    if config.algorithm == "bcrls":
        c_meaning = "c, the filled η at m₂'s scale"
        c_bound = 2.0 ** (config.exponent_limit + config.share_exponent + 1)
    else:
        c_meaning = "c, the quotient of those two codes"
        c_bound = (1 + fit1) * 2.0 ** (divider_bits + weight.fraction_bits)
    return {
        "sample": Word(sample, "x and y", "exact", NEVER, 1),
        "power": _clipped(WordFormat(width + 1, width - 1), "|x|²", "nearest", config.parts),
        "term": Word(sample, "a term of the basis", "nearest", SATURATES, config.parts),
        "gamma": Word(GAMMA_FORMAT, "γ", "nearest", NEVER, _largest(GAMMA_FORMAT)),
        "input_noise": Word(NOISE_FORMAT, "η", "nearest", NEVER, _largest(NOISE_FORMAT)),
        "share": Word(m2, "a tap's relative noise", "nearest", NEVER, 1),
        "phi": Word(accumulator, "2^−P·Φ", "down", NEVER, mean),
        "z": Word(accumulator, "2^−P·z", "down", NEVER, mean),
        "tau": Word(accumulator, "2^−P·τ", "down", NEVER, mean),
        "filled_noise": Word(filled, "η, filled as Φ is", "up", NEVER, _largest(filled)),
        "fit1": _sized("xᵀm₁", "nearest", fit1, sample.fraction_bits),
        "fit2": _sized("xᵀm₂", "nearest", 2 * terms, sample.fraction_bits),
        "innovation": _clipped(
            WordFormat(width + COARSE_SHIFT, width - 1),
            "y − xᵀm₁ and −xᵀm₂",
            f"exact inside ±1, else down to {width} bits",
            max(1 + fit1, 2 * terms),
        ),
        "r1": Word(accumulator, "2^−P·r₁", "down", SATURATES, r1_bound),
        "r2": Word(accumulator, "2^−P·r₂, less its term in w", "down", SATURATES, r2_bound),
        "m1": Word(weight, "m₁, the least-squares weights", "exact", REFUSES, 1.5 * weight_range),
        "m2": Word(m2, "m₂ under its block exponent", "down when halved", REFUSES, 3),
        "exponent": Word(
            WordFormat(config.exponent_limit.bit_length(), 0, signed=False),
            "s, the block exponent of m₂",
            "exact",
            NEVER,
            config.exponent_limit,
        ),
        "normalised": Word(sample, "z, τ and γ after their shared shift", "down", NEVER, 1),
        "numerator": _sized("τ − zᵀm₁", "down", 1 + fit1, divider_bits + weight.fraction_bits),
        "denominator": _sized("γ + zᵀm₂", "down", 1 + 2 * terms, divider_bits + m2.fraction_bits),
        "correction": Word(WordFormat(width, width - 3), c_meaning, "down", SATURATES, c_bound),
        "weight": Word(weight, "w", "nearest", SATURATES, 5 * weight_range),
        "estimate": _clipped(sample, "xᵀw", "nearest", fit1 + 2 * innovation_limit * weight_range),
        "error": Word(sample, "y − estimate", "exact", SATURATES, 2),
    }


def _block_words(config: Parameters, words: dict[str, Word]) -> dict[str, Word]:
    """Where the line-rate core differs: it solves on a snapshot, with exact residuals."""
    terms = config.taps * config.parts
    fit1, fit2 = terms * config.weight_range, 2 * terms
    r1_bits, r2_bits = (
        SNAPSHOT_FORMAT.fraction_bits + words[name].format.fraction_bits for name in ("m1", "m2")
    )
    pull = config.weight_range if config.two_path and config.loading is not None else 0
    dropped = config.width // 2
    gamma = _largest(GAMMA_FORMAT) / config.weight_range / 2.0**config.share_exponent
    correction = words["correction"]
    if config.algorithm == "bcrls":
        c_bound = correction.bound * 2.0**config.accumulator_format.fraction_bits
    else:
        c_bound = (1 + fit1) * 2.0 ** (r1_bits - dropped)
    rounding = "down" if config.loading is None else "nearest"
    r1_meaning = "r₁ = z + δa − Φm₁" if pull else "r₁ = z − Φm₁"
    return {
        "normalised": Word(SNAPSHOT_FORMAT, "the snapshot of Φ, z and τ", rounding, NEVER, 1),
        "r1": _sized(r1_meaning, "exact", 1 + pull + fit1, r1_bits),
        "r2": _sized("r₂ = 2^−s·w − Φm₂", "exact", 1 + fit2, r2_bits),
        "numerator": _sized("τ − zᵀm₁", "down", 1 + fit1, r1_bits - dropped),
        "denominator": _sized("γ + zᵀm₂", "down", gamma + fit2, r2_bits - dropped),
        "correction": Word(correction.format, correction.meaning, "down", SATURATES, c_bound),
        "estimate": _clipped(config.sample_format, "xᵀw", "nearest", fit1),
    }
