"""Simulate a LiteX SoC whose firmware loads a core's weights, and is told when the path changes.

pip install 'dcd-rtls[litex]'; apt install gcc-riscv64-unknown-elf
python examples/litex_soc/run.py

The firmware reaches the core only through the delivered header. The weights that it reads back
must equal those of the delivered C model.
"""

import logging
import shutil
import subprocess
from contextlib import chdir
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from dcd_rtls.common.errors import ToolError
from dcd_rtls.firmware import c_model_files
from dcd_rtls.firmware.compiler import build_program
from dcd_rtls.model import Config
from dcd_rtls.rtl import Hardware, generate_verilog, make_manifest
from dcd_rtls.rtl.bus.packing import pack
from dcd_rtls.rtl.export.deliverables import support_files
from dcd_rtls.sim.build import build_verilator
from dcd_rtls.sim.tools import build_folder, call

HERE = Path(__file__).resolve().parent
try:
    # LiteX takes each folder with a core.py in the working folder for a CPU, and imports it.
    with chdir(HERE):
        import litex
        from gateware import EchoSoc
        from litex.soc.integration import export
        from litex.soc.integration.common import get_mem_data
except ModuleNotFoundError as error:
    raise SystemExit(f"{error}; install LiteX with: pip install 'dcd-rtls[litex]'") from None

LITEX = Path(litex.__file__).parent
TOOLCHAIN = "riscv64-unknown-elf"
CONFIG = Config(taps=4, forget_shift=6, updates=2, algorithm="rls", start_weights=0)
HARDWARE = Hardware(name="echo", bus="axi-lite", monitor=True)
PATHS = ([0.5, -0.3, 0.2, 0.1], [-0.2, 0.6, 0.1, -0.3])
QUIET_SAMPLES, PATH_CHANGE, ALL_SAMPLES = 200, 240, 640


def recording():
    """A row of codes for each sample: x, and its echo with noise 50 dB below x."""
    rng = np.random.default_rng(0)
    x = 0.1 * rng.standard_normal(ALL_SAMPLES)
    before, after = (lfilter(path, 1, x) for path in PATHS)
    y = np.r_[before[:PATH_CHANGE], after[PATH_CHANGE:]] + 3e-4 * rng.standard_normal(len(x))
    return CONFIG.sample_format.to_codes(np.column_stack((x, y))).astype(np.int32)


def headers():
    """The delivered header, and what a product would keep in its flash memory."""
    codes = ", ".join(map(str, CONFIG.weight_format.to_codes(PATHS[0])))
    saved = (
        f"static const int32_t saved_weights[ECHO_TAPS] = {{{codes}}};\n"
        f"enum {{ QUIET_SAMPLES = {QUIET_SAMPLES}, ALL_SAMPLES = {ALL_SAMPLES} }};\n"
    )
    return {"echo.h": support_files(CONFIG, HARDWARE)["echo.h"], "saved.h": saved}


def tool(command, folder):
    if not shutil.which(command[0]):
        raise ToolError(f"{command[0]} is not installed; the top of this script says how to get it")
    if (done := call(command, folder)).returncode:
        raise ToolError(f"{command[0]} failed:\n{done.stdout}")
    return done.stdout


def build_firmware(soc, folder, files):
    """With LiteX's start-up code and headers, but no C library. Returns the words of the ROM."""
    regions = soc.bus.regions
    (folder / "generated").mkdir()
    files = files | {
        "generated/csr.h": export.get_csr_header(soc.csr_regions, soc.constants),
        "generated/soc.h": export.get_soc_header(soc.constants),
        "generated/mem.h": export.get_mem_header(regions),
        "generated/regions.ld": export.get_linker_regions(regions),
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    cpu = LITEX / "soc/cores/cpu/vexriscv"
    gcc = [f"{TOOLCHAIN}-gcc", *soc.cpu.gcc_flags.split(), "-Os", "-Wall", "-ffreestanding"]
    gcc += ["-I.", f"-I{cpu}", f"-I{LITEX / 'soc/software/include'}"]
    tool([*gcc, "-c", cpu / "crt0.S", HERE / "firmware.c"], folder)
    tool([*gcc, "-nostdlib", "-T", HERE / "firmware.ld", "crt0.o", "firmware.o"], folder)
    tool([f"{TOOLCHAIN}-objcopy", "-O", "binary", "a.out", "firmware.bin"], folder)
    return get_mem_data(str(folder / "firmware.bin"), endianness=soc.cpu.endianness)


def simulate(folder, samples, files):
    """What the firmware prints."""
    manifest = make_manifest(CONFIG, HARDWARE)
    # The datasheet gives this least period, at which a snapshot costs no sample.
    period = manifest["latency"] + CONFIG.taps + 2
    soc = EchoSoc(manifest, [pack(CONFIG, sample) for sample in samples], period)
    soc.finalize()
    soc.init_rom("rom", build_firmware(soc, folder, files), auto_size=False)

    design = soc.platform.get_verilog(
        soc.get_fragment(), ios=soc.platform.constraint_manager.get_io_signals(), name="soc"
    )
    sources = {"soc.v": design.main_source, "echo.v": generate_verilog(CONFIG, HARDWARE)}
    for name, text in (sources | design.data_files).items():
        (folder / name).write_text(text)
    others = [HERE / "bench.v", *(source[0] for source in soc.platform.sources)]
    names = [*sources, *(Path(shutil.copy(source, folder)).name for source in others)]
    arguments = ["--main", "--timing", "--top-module", "bench", *names]
    printed = tool([build_verilator(folder, arguments, optimise="-O0"), "+verilator+quiet"], folder)
    return printed.partition("\4")[0]


def model_weights(folder, samples, files):
    files = files | c_model_files(CONFIG, HARDWARE)
    files["echo_model_check.c"] = (HERE / "reference.c").read_text()
    program = build_program(folder, files)
    printed = subprocess.run([program], input=samples.tobytes(), capture_output=True, check=True)
    return printed.stdout.decode().strip()


logging.disable(logging.INFO)
samples, files = recording(), headers()
print(f"The echo path changes at sample {PATH_CHANGE} of {ALL_SAMPLES}. The firmware prints:\n")
try:
    with build_folder() as folder:
        printed = simulate(folder, samples, files)
        expected = model_weights(folder, samples, files)
except ToolError as error:
    raise SystemExit(str(error)) from None
print(printed)
if f"weights: {expected}" not in printed.splitlines():
    raise SystemExit(f"The C model's weights are {expected}.")
print("The weights equal the C model's.")
