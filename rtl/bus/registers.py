"""The register map: the one description behind the RTL, the C header and the register table."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import accumulate
from typing import Any, Literal

from ...model import Config
from ...model.config import ALGORITHMS, MAX_BLOCK
from ...model.controls import Control, controls_of
from ...model.formats import STATUS_MEANINGS

MAGIC = int.from_bytes(b"DCD")
LEAST_ADDRESS_WIDTH = 12
DATA_WIDTH = 32
WORD_BYTES = DATA_WIDTH // 8
# The flags share CONTROL. Each other control has a register of its own name.
_CONTROL_OFFSETS = {"control": 0x08, "gamma": 0x0C, "input_noise": 0x24}

Access = Literal["constant", "read-only", "read-write", "write-1-to-clear", "write-1-to-start"]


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


def register_map(config: Config) -> list[Register]:
    """The registers of `--bus axi-lite`, by offset. A register has one offset in every core."""
    field = RegisterField
    flags = [field(str(flag.name).lower(), 1, text) for flag, text in STATUS_MEANINGS.items()]
    word = "I (even i) or Q of weight i/2" if config.complex else "a weight"
    weights = field("value", DATA_WIDTH, f"{word} of the snapshot, sign-extended; 0 without one")
    registers = [
        *_constants(config),
        *_controls(config),
        _register(
            "command",
            0x10,
            "write-1-to-start",
            field("snapshot", 1, "copy the weights; reads 1 until done"),
            field("reset", 1, "restart the filter; reads 1 until done"),
        ),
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
        Register("weight", 0x800, "read-only", (weights,), count=config.taps * config.parts),
    ]
    return sorted(registers, key=lambda register: register.offset)


def _controls(config: Config) -> list[Register]:
    fields: dict[str, list[RegisterField]] = {}
    for control in controls_of(config):
        register, name = control_place(control)
        meaning = control.meaning + ("" if control.is_flag else f", as {control.format}")
        meaning += "" if control.used else "; no effect in this core"
        field = RegisterField(name, control.format.width, meaning, control.default)
        fields.setdefault(register, []).append(field)
    return [_register(name, _CONTROL_OFFSETS[name], "read-write", *fields[name]) for name in fields]


def _constants(config: Config) -> list[Register]:
    """The registers by which software knows the core."""
    field = RegisterField
    version = config.format_version()
    identity = _register(
        "identity",
        0x00,
        "constant",
        field("version", 8, "the version of this register map", version),
        field("magic", 24, "the letters DCD in ASCII", MAGIC),
    )
    sizes = [
        field("taps", 10, "the number of weights", config.taps),
        field("width", 5, "bits of a sample and of a weight", config.width),
        field("fraction_bits", 5, "fraction bits of a weight", config.weight_format.fraction_bits),
        field("forget_shift", 5, "the forgetting factor's shift", config.forget_shift),
    ]
    vector_input = field("vector_input", 1, "1 for vector input", int(config.input == "vector"))
    if version == 1:
        updates = field("updates", 5, "solver updates a sample", config.updates)
        return [identity, _register("config", 0x04, "constant", *sizes, updates, vector_input)]

    updates = field("updates", 7, "solver updates a solve", config.updates)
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
    return [
        identity,
        _register("config", 0x04, "constant", *sizes, updates),
        _register("variant", 0x20, "constant", *variant),
        _register("block", 0x28, "constant", block),
        _register("digest", 0x2C, "constant", digest),
    ]
