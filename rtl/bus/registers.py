"""The register map: the one description behind the RTL, the C header and the register table."""

from dataclasses import asdict, dataclass, replace
from itertools import accumulate
from typing import Any, Literal

from ...model import Config
from ...model.formats import STATUS_MEANINGS

MAP_VERSION = 1
MAGIC = int.from_bytes(b"DCD")
ADDRESS_WIDTH = 12
DATA_WIDTH = 32
WORD_BYTES = DATA_WIDTH // 8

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


def register_map(config: Config) -> list[Register]:
    """The registers of `--bus axi-lite`. Offsets and fields are the same for every `Config`."""
    field = RegisterField
    gamma, weight = config.gamma_format, config.weight_format
    flags = [field(str(flag.name).lower(), 1, text) for flag, text in STATUS_MEANINGS.items()]
    weights = field("value", DATA_WIDTH, "a weight of the snapshot, sign-extended; 0 without one")
    return [
        _register(
            "identity",
            0x00,
            "constant",
            field("version", 8, "the version of this register map", MAP_VERSION),
            field("magic", 24, "the letters DCD in ASCII", MAGIC),
        ),
        _register(
            "config",
            0x04,
            "constant",
            field("taps", 10, "the number of weights", config.taps),
            field("width", 5, "bits of a sample and of a weight", config.width),
            field("fraction_bits", 5, "fraction bits of a weight", weight.fraction_bits),
            field("forget_shift", 5, "the forgetting factor's shift", config.forget_shift),
            field("updates", 5, "solver updates a sample", config.updates),
            field("vector_input", 1, "1 for vector input", int(config.input == "vector")),
        ),
        _register(
            "control",
            0x08,
            "read-write",
            field("hold", 1, "freeze the weights"),
            field("least_squares", 1, "publish the least-squares weights"),
        ),
        _register(
            "gamma",
            0x0C,
            "read-write",
            field("value", gamma.width, f"the noise ratio, as {gamma}", config.gamma_code),
        ),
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
        Register("weight", 0x800, "read-only", (weights,), count=config.taps),
    ]
