"""The FPGA families: how each is synthesized and placed, and what its cells count as."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Register:
    """A plain flip-flop primitive, with its ports and parameters as Yosys's JSON spells them."""

    type: str
    clock: str
    data: str
    parameters: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Family:
    """`cells` maps patterns of primitives to what each uses: (resource, how many), or None.

    `block_ram_bits` is the size of what counts as one block RAM. `devices` has nextpnr's options
    for each device, the default first. `logic_cell` is nextpnr's name for a LUT and a flip-flop
    that share one output, so that a count of LUTs alone does not say whether a core fits.
    `block_ram_rows` has the sites of a middle row of block RAMs on each device, from left to right.
    """

    script: str
    cells: dict[str, tuple[str, int] | None]
    block_ram_bits: int
    devices: dict[str, tuple[str, ...]] = field(default_factory=dict)
    register: Register | None = None
    logic_cell: str | None = None
    static_from_dsps: int | None = None
    block_ram_rows: dict[str, list[str]] = field(default_factory=dict)

    def default_placer(self, dsps: int, block_rams: int = 0, device: str = "") -> str:
        # "static" may never finish with many block RAMs unless they are pinned, all in one row.
        if block_rams > len(self.block_ram_rows.get(device, [])):
            return "heap"
        return "static" if self.static_from_dsps and dsps >= self.static_from_dsps else "heap"


# Seconds that one place-and-route run may take, unless the caller says otherwise.
TIME_LIMIT = 1800
PLACERS = ("heap", "static")


def _ecp5_block_rams(row: int, *fours: int) -> list[str]:
    return [f"X{first + 2 * n}/Y{row}/EBR{n}" for first in fours for n in range(4)]


FAMILIES = {
    "ecp5": Family(
        script="scratchpad -copy abc9.script.flow3 abc9.script\nsynth_ecp5 -nowidelut",
        cells={
            "LUT4": ("logic_luts", 1),
            "CCU2C": ("carry_luts", 2),
            # Four LUTs hold the bits, and the write port takes two more.
            "TRELLIS_DPR16X4": ("ram_luts", 6),
            "TRELLIS_FF": ("flip_flops", 1),
            "MULT18X18D": ("dsps", 1),
            "DP16KD": ("block_rams", 1),
            "PDPW16KD": ("block_rams", 1),
            "PFUMX": None,
            "L6MUX21": None,
        },
        block_ram_bits=18 * 1024,
        devices={size: (f"--{size}", "--package", "CABGA381") for size in ("25k", "45k", "85k")},
        register=Register("TRELLIS_FF", "CLK", "DI", {"CEMUX": "1 ", "GSR": "DISABLED"}),
        # From this many, "heap" spreads the DSPs along their row and leaves their logic behind.
        static_from_dsps=8,
        block_ram_rows={
            "25k": _ecp5_block_rams(25, 4, 13, 22, 33, 42, 51, 60),
            "45k": _ecp5_block_rams(34, 4, 13, 22, 31, 42, 51, 60, 69, 78),
            "85k": _ecp5_block_rams(46, 4, 13, 22, 31, 40, 49, 58, 69, 78, 87, 96, 105, 114),
        },
    ),
    "ice40": Family(
        script="synth_ice40 -dsp -device u",
        cells={
            "SB_LUT4": ("logic_luts", 1),
            "SB_CARRY": ("carry_luts", 1),
            "SB_DFF*": ("flip_flops", 1),
            "SB_MAC16": ("dsps", 1),
            "SB_RAM40_4K*": ("block_rams", 1),
        },
        block_ram_bits=4 * 1024,
        devices={"up5k": ("--up5k", "--package", "sg48")},
        register=Register("SB_DFF", "C", "D"),
        logic_cell="ICESTORM_LC",
    ),
    "xilinx": Family(
        script="synth_xilinx -family xc7 -flatten -noiopad -noclkbuf",
        cells={
            "LUT[1-6]": ("logic_luts", 1),
            "INV": ("logic_luts", 1),
            "SRL*": ("ram_luts", 1),
            "RAM[36][24]X1S": ("ram_luts", 1),
            "RAM[36][24]X1D": ("ram_luts", 2),
            "RAM128X1S": ("ram_luts", 2),
            "RAM128X1D": ("ram_luts", 4),
            "RAM256X1S": ("ram_luts", 4),
            "RAM[36][24]M": ("ram_luts", 4),
            "FD[RSCP]E": ("flip_flops", 1),
            "DSP48E1": ("dsps", 1),
            "RAMB18E1": ("block_rams", 1),
            "RAMB36E1": ("block_rams", 2),
            "CARRY4": None,
            "MUXF[78]": None,
        },
        block_ram_bits=18 * 1024,
    ),
}
