"""`<name>_model_check.c` passes a core's own vector file, and nothing else."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from c_model_cases import SANITIZERS
from dcd_rtls.common.tools import capture
from dcd_rtls.firmware import c_model_files
from dcd_rtls.firmware.compiler import build_program
from dcd_rtls.model import Config, ToolError
from dcd_rtls.sim.vectors import Vectors, vector_text
from support import ROOT

CONFIG = Config(taps=2, forget_shift=6)


def vectors_of(config):
    x = np.random.default_rng(0).integers(-9000, 9000, 100)
    return "".join(vector_text(config, Vectors(x, x // 2, resets=[10])))


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return build_program(tmp_path_factory.mktemp("check"), c_model_files(CONFIG), SANITIZERS)


def verdict(program, *arguments):
    done = capture([program, *arguments])
    assert done.stdout.count("\n") == 1, done.stdout
    assert done.returncode == {"PASS": 0, "FAIL": 1}[done.stdout[:4]]
    return done.stdout


def play(program, folder, text):
    (folder / "vectors.txt").write_bytes(text.encode("latin-1"))
    return verdict(program, folder / "vectors.txt")


def with_field(line, field, change):
    def edit(text):
        rows = [row.split(" ") for row in text.split("\n")]
        rows[line][field] = str(change(int(rows[line][field])))
        return "\n".join(map(" ".join, rows))

    return edit


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_its_own_file_passes(program, tmp_path, ending):
    text = vectors_of(CONFIG).replace("\n", ending)
    assert play(program, tmp_path, text) == "PASS: 100 samples and 2 readings of the weights\n"


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (with_field(50, -3, lambda code: code ^ 1), "line 51: the estimate is"),
        (with_field(50, -2, lambda code: code ^ 1), "the error is"),
        (with_field(50, -1, lambda code: code ^ 128), "the status is"),
        (with_field(-3, -1, lambda code: code ^ 1), "a weight is"),
        (with_field(50, 5, lambda code: code + 2**16), "x is not a number within its range"),
        (with_field(50, 5, lambda code: "9" * 20), "x is not a number"),
        (with_field(50, 5, lambda code: f"{code}.5"), "x is not a number"),
        (with_field(1, -1, lambda count: count + 1), "the number of samples"),
        (with_field(0, -1, lambda version: 99), "format_version"),
        (lambda text: text[: text.index("\ns ", 900) + 8], "the file ends before"),
        (lambda text: text.removesuffix("end\n"), "the file ends early"),
        (lambda text: re.sub(r"(?s)\nr\n.*", "\nend\n", text), "the number of samples"),
        (lambda text: text.replace("\nr\n", "\nq\n"), "no line starts with q"),
        (lambda text: text + text, "goes on after its end"),
        (lambda text: "", "not a vector file"),
        (lambda text: "\x7fELF\0\xff" * 99, "not a vector file"),
        (lambda text: "s" * 999, "not a vector file"),
        (lambda text: vectors_of(replace(CONFIG, taps=3)), "taps is 3 in the file, and 2"),
        (lambda text: vectors_of(replace(CONFIG, complex=True)), "parts is 2"),
        (lambda text: vectors_of(replace(CONFIG, forget_shift=7)), "in the model"),
    ],
)
def test_any_other_file_fails_with_the_cause(program, tmp_path, edit, cause):
    said = play(program, tmp_path, edit(vectors_of(CONFIG)))
    assert said.startswith("FAIL") and cause in said


def test_a_block_that_waits_is_compared_once_it_ends(tmp_path):
    config = replace(CONFIG, block=8, packets=True, outputs=2)
    program = build_program(tmp_path, c_model_files(config), SANITIZERS)
    x = np.random.default_rng(0).integers(-9000, 9000, 20)
    text = "".join(vector_text(config, Vectors(x, np.column_stack([x // 2, -x]))))
    assert play(program, tmp_path, text) == "PASS: 20 samples and 1 readings of the weights\n"
    for edit, cause in (
        (with_field(12, -2, lambda code: code ^ 1), "line 13: the error is"),
        (with_field(21, 4, lambda last: 0), "inside a block, without tlast"),
        (lambda text: re.sub(r"\nw .*", "", with_field(21, 4, lambda last: 0)(text)), "inside a"),
        (lambda text: text.replace("outputs 2", "outputs 1"), "outputs is 1 in the file"),
    ):
        said = play(program, tmp_path, edit(text))
        assert said.startswith("FAIL") and cause in said


def test_a_missing_file_a_folder_and_a_second_file_fail(program, tmp_path):
    assert "cannot open" in verdict(program, tmp_path / "absent.txt")
    assert "cannot be read" in verdict(program, tmp_path)
    assert "name one vector file" in verdict(program, "a.txt", "b.txt")


@pytest.mark.parametrize("stem", ["ports", "registers"])
def test_a_released_vector_file_passes(tmp_path, stem):
    released = ROOT / "tests" / "sim" / "released"
    config = Config(**json.loads((released / f"{stem}.json").read_text())["config"])
    program = build_program(tmp_path, c_model_files(config), [])
    assert verdict(program, released / f"{stem}_vectors.txt").startswith("PASS")


def test_a_missing_compiler_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", str(tmp_path / "absent-cc"))
    with pytest.raises(ToolError, match=r"absent-cc.*set CC"):
        build_program(tmp_path, c_model_files(CONFIG))
