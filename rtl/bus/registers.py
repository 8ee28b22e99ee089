"""The register map: the one description behind the RTL, the C header and the register table."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import accumulate
from typing import Any, Literal

from ...model import Config
from ...model.checks import ALGORITHMS, MAX_BLOCK
from ...model.controls import Control, controls_of
from ...model.formats import STATUS_MEANINGS
from ..hardware import Hardware
from .power import POWER_FORMAT

MAGIC = int.from_bytes(b"DCD")
LEAST_ADDRESS_WIDTH = 12
DATA_WIDTH = 32
WORD_BYTES = DATA_WIDTH // 8
# The flags share CONTROL. Each other control has a register of its own name.
_CONTROL_OFFSETS = {"control": 0x08, "gamma": 0x0C, "input_noise": 0x24}

# REGRESSOR gives each term of a basis by its place here, counted from 1.
_TERMS = ("x", "conj", "x2", "x3", "x5", "x7")
_MOST_TERMS = 5

Access = Literal[
    "constant", "read-only", "read-write", "write-only", "write-1-to-clear", "write-1-to-start"
]


@dataclass(frozen=True)
class RegisterField:
    name: str
    width: int
    meaning: str
    reset: int = 0
    lsb: int = 0


@dataclass(frozen=True)
class Register:
    """One 32-bit register, or with `count` an array of them. Bits outside its fields read 0."""

    name: str
    offset: int
    access: Access
    fields: tuple[RegisterField, ...]
    count: int | None = None

    @property
    def width(self) -> int:
        return sum(field.width for field in self.fields)

    @property
    def reset(self) -> int:
        return sum(field.reset << field.lsb for field in self.fields)

    @property
    def writable(self) -> bool:
        return self.access not in ("constant", "read-only")

    def to_dict(self) -> dict[str, Any]:
        fields = [asdict(field) for field in self.fields]
        return asdict(self) | {"reset": self.reset, "fields": fields}


def _register(name: str, offset: int, access: Access, *fields: RegisterField) -> Register:
    """The fields lie side by side, from bit 0 upward."""
    starts = accumulate((field.width for field in fields), initial=0)
    placed = (replace(field, lsb=lsb) for field, lsb in zip(fields, starts, strict=False))
    return Register(name, offset, access, tuple(placed))


def address_width(registers: Sequence[Register]) -> int:
    """A window of 4 KiB, unless the weights need more."""
    end = max(register.offset + WORD_BYTES * (register.count or 1) for register in registers)
    return max((end - 1).bit_length(), LEAST_ADDRESS_WIDTH)


def control_place(control: Control) -> tuple[str, str]:
    """The names of the register and of the field that hold a control."""
    return ("control", control.name) if control.is_flag else (control.name, "value")


def register_map(config: Config, hardware: Hardware | None = None) -> list[Register]:
    """The registers of `--bus axi-lite`, by offset. A register has one offset in every core."""
    field, has_monitor = RegisterField, hardware is not None and hardware.monitor
    flags = [field(str(flag.name).lower(), 1, text) for flag, text in STATUS_MEANINGS.items()]
    word = "I (even i) or Q of weight i/2" if config.complex else "a weight"
    meaning = f"{word} of the snapshot, sign-extended; 0 without one"
    meaning += f". Each output has {config.taps} weights, in turn" if config.outputs > 1 else ""
    weights = field("value", DATA_WIDTH, meaning)
    registers = [
        *_constants(config, has_monitor),
        *_controls(config),
        *_commands(config),
        _register("status", 0x14, "write-1-to-clear", *flags),
        _register(
            "sample_count",
            0x18,
            "read-only",
            field("value", DATA_WIDTH, "results taken since reset, modulo 2^32"),
        ),
        _register(
            "snapshot_count",
            0x1C,
            "read-only",
            field("value", DATA_WIDTH, "the sample count that the snapshot belongs to"),
        ),
        Register(
            "weight", 0x800, "read-only", (weights,), count=config.weight_count * config.parts
        ),
        *(_monitor(config, flags) if has_monitor else ()),
    ]
    return sorted(registers, key=lambda register: register.offset)


def _monitor(config: Config, flags: Sequence[RegisterField]) -> list[Register]:
    """An enable has the bits of the register that it watches, so one mask serves both."""
    field = RegisterField
    is_new = "a solve took effect" if config.core.solves_in_blocks else "a sample was not held"
    events = [
        field("new_weights", 1, is_new),
        field("lost", 1, "a sample was lost"),
        field("error_high", 1, "a sample left ERROR_POWER above ERROR_LIMIT"),
    ]

    def enables(name: str, bits: Sequence[RegisterField]) -> list[RegisterField]:
        return [field(bit.name, 1, f"raise irq while this bit of {name} is set") for bit in bits]

    def power(name: str, offset: int, what: str) -> Register:
        count = config.outputs if config.outputs > 1 else None
        meaning = f"the mean power of {what}{' of output i' if count else ''}, as {POWER_FORMAT}"
        return Register(name, offset, "read-only", (field("value", DATA_WIDTH, meaning),), count)

    lost = "samples that were offered and withdrawn before the core took them, modulo 2^32"
    limit = f"the level for ERROR_HIGH, as {POWER_FORMAT}"
    return [
        _register("lost", 0x50, "read-only", field("value", DATA_WIDTH, lost)),
        _register("events", 0x54, "write-1-to-clear", *events),
        _register("irq_on_status", 0x58, "read-write", *enables("STATUS", flags)),
        _register("irq_on_events", 0x5C, "read-write", *enables("EVENTS", events)),
        _register(
            "error_limit",
            0x60,
            "read-write",
            field("value", DATA_WIDTH, limit, POWER_FORMAT.max_code),
        ),
        power("error_power", 0x100, "the error"),
        power("y_power", 0x200, "y"),
    ]


def _commands(config: Config) -> list[Register]:
    """COMMAND and, in a core that can be loaded, the way into its staging RAM."""
    field = RegisterField
    commands = [
        field("snapshot", 1, "copy the weights; reads 1 until done"),
        field("reset", 1, "restart the filter; reads 1 until done"),
    ]
    if config.start_weights is None:
        return [_register("command", 0x10, "write-1-to-start", *commands)]
    load = "restart from the staged weights; reads 1 until they, or the start weights, are in place"
    word = "I and then Q of a weight" if config.complex else "a weight"
    address = "the word that LOAD_DATA takes next, counted as in WEIGHT"
    return [
        _register("command", 0x10, "write-1-to-start", *commands, field("load", 1, load)),
        _register("load_addr", 0x40, "write-only", field("value", 16, address)),
        _register(
            "load_data",
            0x44,
            "write-only",
            field("value", DATA_WIDTH, f"{word} to stage, sign-extended; LOAD_ADDR advances"),
        ),
    ]


def _controls(config: Config) -> list[Register]:
    fields: dict[str, list[RegisterField]] = {}
    for control in controls_of(config):
        if control.is_pin:
            continue
        register, name = control_place(control)
        meaning = control.meaning + ("" if control.is_flag else f", as {control.format}")
        meaning += "" if control.used else "; no effect in this core"
        field = RegisterField(name, control.format.width, meaning, control.default)
        fields.setdefault(register, []).append(field)
    return [_register(name, _CONTROL_OFFSETS[name], "read-write", *fields[name]) for name in fields]


def _constants(config: Config, has_monitor: bool) -> list[Register]:
    """The registers by which software knows the core."""
    field = RegisterField
    version = config.format_version(["monitor"] * has_monitor)
    identity = _register(
        "identity",
        0x00,
        "constant",
        field("version", 8, "the version of this register map", version),
        field("magic", 24, "the letters DCD in ASCII", MAGIC),
    )
    for_each = " of each output" if config.outputs > 1 else ""
    sizes = [
        field("taps", 10, f"the number of weights{for_each}", config.taps),
        field("width", 5, "bits of a sample and of a weight", config.width),
        field("fraction_bits", 5, "fraction bits of a weight", config.weight_format.fraction_bits),
        field("forget_shift", 5, "the forgetting factor's shift", config.forget_shift),
    ]
    vector_input = field("vector_input", 1, "1 for vector input", int(config.input == "vector"))
    if version == 1:
        updates = field("updates", 5, "solver updates a sample", config.updates)
        return [identity, _register("config", 0x04, "constant", *sizes, updates, vector_input)]

    algorithms = ", ".join(f"{code} {name}" for code, name in enumerate(ALGORITHMS))
    variant = [
        vector_input,
        field("complex", 1, "1 for I/Q samples and weights", int(config.complex)),
        field("algorithm", 4, algorithms, ALGORITHMS.index(config.algorithm)),
        field("feedback", 10, "the taps that take past values of y", config.feedback),
    ]
    block = field("value", MAX_BLOCK.bit_length(), "samples from solve to solve", config.block)
    crc = zlib.crc32(json.dumps(config.to_options(), sort_keys=True).encode())
    digest = field("value", DATA_WIDTH, "a checksum of every parameter of the filter", crc)
    shared = [
        _register("block", 0x28, "constant", block),
        _register("digest", 0x2C, "constant", digest),
    ]
    if version == 2:
        sizes.append(field("updates", 7, "solver updates a solve", config.updates))
    else:
        variant += [
            field("bursts", 1, "1 if the core has the pin learn", int(config.bursts)),
            field("gate", 1, "1 if x has a level of silence", int(config.gate is not None)),
            field("loadable", 1, "1 if weights can be loaded", int(bool(config.start_codes))),
        ]
        shared += _constants_of_version_3(config)
    if version >= 4:
        variant += [
            field("monitor", 1, "1 if the core has the monitor", int(has_monitor)),
            field("packets", 1, "1 if each packet starts afresh", int(config.packets)),
            field("terms", 1, "1 if the regressor is a list of terms", int(bool(config.terms))),
            field("loading", 1, "1 if the diagonal is loaded", int(config.loading is not None)),
            field("two_path", 1, "1 if new weights are tried first", int(config.two_path > 0)),
            field("levels", 5, "the levels of a decision, or 0", config.levels),
        ]
        outputs = field("value", DATA_WIDTH, "the values of y in a sample", config.outputs)
        shared.append(_register("outputs", 0x48, "constant", outputs))
    return [
        identity,
        _register("config", 0x04, "constant", *sizes),
        _register("variant", 0x20, "constant", *variant),
        *shared,
    ]


def _constants_of_version_3(config: Config) -> list[Register]:
    field = RegisterField
    words = {
        "updates": (0x30, "solver updates a solve", config.updates),
        "stride": (0x34, "the statistics take one sample in this many", config.stride),
        "delay": (0x38, "samples that x is delayed by, or y if negative; signed", config.delay),
    }
    registers = [
        _register(name, offset, "constant", field("value", DATA_WIDTH, text, value % 2**DATA_WIDTH))
        for name, (offset, text, value) in words.items()
    ]
    codes = [_TERMS.index(term) + 1 for term in config.basis or ()]
    names = ", ".join(f"{code} {name}" for code, name in enumerate(("none", *_TERMS)))
    terms = [
        field(f"term{n}", 4, f"term {n} of the basis: {names}", code)
        for n, code in enumerate(codes + [0] * (_MOST_TERMS - len(codes)))
    ]
    inputs = field("inputs", 12, "the values of x in a sample", int(config.inputs))
    return [*registers, _register("regressor", 0x3C, "constant", inputs, *terms)]
