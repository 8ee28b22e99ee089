"""`make mutants`: how many random faults do the delivered bench and its vectors catch?

Yosys's `mutate` picks each fault: one bit at one port of one cell is stuck, or inverted, or
inverted depending on another bit. Some change no output at all, so the yardstick is a far longer
run of an ordinary signal. The delivered vectors must catch as many faults as that does.
"""

import argparse
import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from dcd_rtls.model import Config, scenario_for
from dcd_rtls.model.auto import with_auto_block
from dcd_rtls.rtl import Hardware, generate_verilog
from dcd_rtls.sim.build import build_verilator
from dcd_rtls.sim.exercises import exercising
from dcd_rtls.sim.standalone import bench_verilog
from dcd_rtls.sim.tools import build_folder, call
from dcd_rtls.sim.vectors import write_vectors
from dcd_rtls.synth.workspace import DESIGN, workspace
from delivered_cases import delivered_vectors

# Each core, and the samples of its long run.
CORES = {
    "folded": (Config(taps=4), 30_000),
    "line-rate": (with_auto_block(Config(taps=4, updates=8)), 200_000),
}
SELECT_BITS = 16


def with_random_faults(verilog, count, seed):
    """The core with `count` faults, of which `+fault=N` turns on the Nth, and Yosys's list."""
    with workspace(verilog, "dcd_rtls") as space:
        space.yosys(
            "mutate",
            f"""read_verilog {DESIGN}
            prep -flatten -top dcd_rtls
            mutate -list {count} -seed {seed} -ctrl fault {SELECT_BITS} 1 -o faults.ys
            script faults.ys
            delete -port w:fault
            write_verilog -noattr faulty.v""",
        )
        faulty, faults = space.read("faulty.v"), space.read("faults.ys").splitlines()
    select = f"[{SELECT_BITS - 1}:0] fault;"
    chosen = f'reg {select} initial if (!$value$plusargs("fault=%d", fault)) fault = 0;'
    assert faulty.count(f"wire {select}") == 1
    return faulty.replace(f"wire {select}", chosen), faults


class FaultyBench:
    """The delivered bench around a core with random faults, built once. They count from 1."""

    def __init__(self, folder, config, count, seed):
        self._folder, self._config = folder, config
        faulty, faults = with_random_faults(generate_verilog(config, Hardware()), count, seed)
        self.faults = dict(enumerate(faults, 1))
        (folder / "core.v").write_text(faulty)
        (folder / "bench.v").write_text(bench_verilog(config, Hardware()))
        arguments = ["--main", "--timing", "--top-module", "dcd_rtls_tb", "core.v", "bench.v"]
        self._program = build_verilator(folder, arguments)

    def caught_by(self, vectors):
        """The faults with which the bench fails. Each run stops at its first mismatch."""
        write_vectors(self._folder / "dcd_rtls_vectors.txt", self._config, vectors)
        assert not self._fails(0), "the core fails with no fault, so no fault can be caught"
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            outcomes = zip(self.faults, pool.map(self._fails, self.faults), strict=True)
            return {fault for fault, fails in outcomes if fails}

    def _fails(self, fault):
        output = call([self._program, f"+fault={fault}"], self._folder).stdout
        assert output.startswith(("PASS", "FAIL")), f"fault {fault} gave no verdict: {output}"
        return output.startswith("FAIL")


def ordinary_run(config, count):
    """The built-in scenario with random controls, a reset, and full-scale noise at its end."""
    rng, word, tenth = np.random.default_rng(0), config.sample_format, count // 10
    x, y = scenario_for(config, count).codes(config)
    loud = tenth * (1 + config.core.solves_in_blocks)
    for signal in (x, y):
        noise = rng.integers(2 * word.min_code, 2 * word.max_code, loud)
        signal[-loud:] = np.clip(noise, word.min_code, word.max_code)
    return exercising(config, x, y, reset=tenth)


def in_brief(fault):
    """Of Yosys's command, what the fault does and where."""
    words = re.findall(r"-(?:mode|cell|port|portbit|ctrlbit|wire) (\S+)", fault)
    return " ".join(words).replace("$flatten", "").replace("\\", "")


def catches_enough(name, count, seed):
    config, samples = CORES[name]
    vectors = delivered_vectors(config, Hardware())
    with build_folder() as folder:
        bench = FaultyBench(folder, config, count, seed)
        short, long = bench.caught_by(vectors), bench.caught_by(ordinary_run(config, samples))
    for fault in sorted(long - short):
        print(f"only the long run catches  {in_brief(bench.faults[fault])}")
    print(
        f"{name}: of {len(bench.faults)} faults, the {len(vectors.y):,} delivered samples catch "
        f"{len(short)}, and {samples:,} ordinary ones {len(long)}; together {len(short | long)}.",
        flush=True,
    )
    return len(short) >= len(long)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--core", choices=CORES, help="only this core")
    parser.add_argument("--faults", type=int, default=200, help="how many to plant in each core")
    parser.add_argument("--seed", type=int, default=17, help="picks the faults")
    options = parser.parse_args()
    names = [options.core] if options.core else CORES
    if weak := [name for name in names if not catches_enough(name, options.faults, options.seed)]:
        sys.exit(f"The delivered vectors catch too few faults in: {', '.join(weak)}.")
