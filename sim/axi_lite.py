"""A cocotb driver for the registers of a core generated with `--bus axi-lite`."""

import logging
from typing import Any, NamedTuple

from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp
from numpy.typing import ArrayLike

from ..model import Config, InputError
from ..model.controls import controls_of
from ..rtl.bus.registers import DATA_WIDTH, WORD_BYTES, control_place
from .exchange import Number, field_table, weights_from
from .stimulus import loadable


class BusError(AssertionError):
    """The core refused an access, or did not finish a command."""


class Snapshot(NamedTuple):
    """The weights, as codes, after `samples` samples."""

    weights: list[Number]
    samples: int


class RegisterPort:
    """Registers by their names in the manifest. Create it before the reset ends.

    Attributes:
        master: cocotbext-axi's `AxiLiteMaster` on the `s_axil_*` ports.
    """

    def __init__(self, dut: Any, manifest: dict[str, Any]) -> None:
        logging.getLogger(f"cocotb.{dut._name}.s_axil").setLevel(logging.WARNING)
        self.master = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.clk, dut.rst)
        self._config = Config(**manifest["config"])
        self._registers = {register["name"]: register for register in manifest["registers"]}
        # A poll takes several clocks, so this leaves room for a slow result consumer.
        self._most_polls = 16 * (manifest["latency"] + self._config.weight_count) + 1000
        self._most_polls += manifest["reset_cycles"]

    def offset(self, name: str) -> int:
        return int(self._registers[name]["offset"])

    def encode(self, name: str, **fields: int) -> int:
        """A register's word from the values of some of its fields."""
        places = {field["name"]: field["lsb"] for field in self._registers[name]["fields"]}
        return sum(int(value) << places[field] for field, value in fields.items())

    async def read(self, name: str, index: int = 0, *, signed: bool = False) -> int:
        answer = await self.master.read(self.offset(name) + WORD_BYTES * index, WORD_BYTES)
        if answer.resp != AxiResp.OKAY:
            raise BusError(f"reading {name} gave {answer.resp.name}")
        return int.from_bytes(answer.data, "little", signed=signed)

    async def write(self, name: str, value: int) -> None:
        answer = await self.master.write(self.offset(name), value.to_bytes(WORD_BYTES, "little"))
        if answer.resp != AxiResp.OKAY:
            raise BusError(f"writing {name} gave {answer.resp.name}")

    async def set_controls(self, *codes: int, **named_codes: int) -> None:
        """Set controls for the samples accepted from now on; the others stay as they are.

        They are codes, by name or in this order: `gamma`, `hold`, `least_squares`, `input_noise`.
        """
        controls = {each.name: each for each in controls_of(self._config) if not each.is_pin}
        if len(codes) > len(controls) or named_codes.keys() - controls.keys():
            raise InputError(f"this core's controls are {', '.join(controls)}")
        changes: dict[str, dict[str, int]] = {}
        for name, code in (dict(zip(controls, codes, strict=False)) | named_codes).items():
            register, field = control_place(controls[name])
            changes.setdefault(register, {})[field] = code
        for register, fields in changes.items():
            kept = sum(
                (1 << field["width"]) - 1 << field["lsb"]
                for field in self._registers[register]["fields"]
                if field["name"] not in fields
            )
            others = await self.read(register) & kept if kept else 0
            await self.write(register, others | self.encode(register, **fields))

    async def read_weights(self) -> Snapshot:
        """Take a snapshot and read it. Samples may keep arriving; results must be taken."""
        await self._run("snapshot")
        indices = range(self._registers["weight"]["count"])
        words = [await self.read("weight", index, signed=True) for index in indices]
        return Snapshot(weights_from(self._config, words), await self.read("snapshot_count"))

    async def soft_reset(self) -> None:
        """Restart the filter, once every accepted sample's result has been taken."""
        await self._run("reset")

    async def load_weights(self, weights: ArrayLike) -> None:
        """Restart the filter from these weight codes, once every result has been taken."""
        words = field_table(self._config, loadable(self._config, weights))
        await self._await("load")
        await self.write("load_addr", 0)
        for word in words.ravel().tolist():
            await self.write("load_data", word % (1 << DATA_WIDTH))
        await self._run("load")

    async def _run(self, command: str) -> None:
        await self.write("command", self.encode("command", **{command: 1}))
        await self._await(command)

    async def _await(self, command: str) -> None:
        bit = self.encode("command", **{command: 1})
        for _ in range(self._most_polls):
            if not await self.read("command") & bit:
                return
        raise BusError(f"the {command} command did not finish; are the results being taken?")
