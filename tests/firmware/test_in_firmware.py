"""The C model as firmware uses it: other compilers, several cores, and stored states."""

import re
import shutil
from dataclasses import replace

import pytest
from hypothesis import Phase, given, settings

from c_model_cases import CASES, SANITIZERS, WARNINGS, every_option, hostile_vectors
from dcd_rtls.firmware import c_model_files
from dcd_rtls.firmware.compiler import build_program
from dcd_rtls.model import Config
from dcd_rtls.rtl import Hardware
from dcd_rtls.rtl.export.deliverables import support_files
from support import ROOT, run_as_user

needs_arm = pytest.mark.skipif(
    not shutil.which("arm-none-eabi-gcc"), reason="needs arm-none-eabi-gcc"
)
CORTEX_M4 = ["arm-none-eabi-gcc", "-std=c99", "-mcpu=cortex-m4", "-mthumb", "-Os"]
COMPILERS = {"c": ["cc", "-std=c99"], "c++": ["c++", "-x", "c++", "-std=c++11"], "m4": CORTEX_M4}


def compile_quietly(command, config, folder, sources=("dcd_rtls_model.c",)):
    for name, text in c_model_files(config).items():
        (folder / name).write_text(text)
    assert run_as_user([*command, *WARNINGS, "-c", *sources], folder).stderr == ""


def model_of(config, name):
    files = c_model_files(config, Hardware(name=name))
    return {file: text for file, text in files.items() if not file.endswith("_check.c")}


def run_c(folder, files, main):
    main = f"#include <assert.h>\n#include <stdio.h>\n#include <string.h>\n{main}"
    program = build_program(folder, files | {"main.c": main}, [*SANITIZERS, *WARNINGS])
    return run_as_user([program], folder).stdout


@pytest.mark.parametrize("case", ["line-rate-packets", "line-rate-stride"])
def test_no_warning_as_cpp(tmp_path, case):
    sources = "dcd_rtls_model.c", "dcd_rtls_model_check.c"
    compile_quietly(COMPILERS["c++"], CASES[case], tmp_path, sources)


@pytest.mark.long
@needs_arm
@settings(max_examples=25, phases=[Phase.generate])
@given(every_option())
def test_no_warning_from_any_compiler(tmp_path_factory, config):
    for command in (CORTEX_M4, [*COMPILERS["c"], "-O2"], [*COMPILERS["c++"], "-O3"]):
        compile_quietly(command, config, tmp_path_factory.mktemp("build"))


def cortex_m4_sizes(config, folder):
    """Bytes of code, of the state, and of the stack if every function's frame were on it."""
    (folder / "state.c").write_text('#include "dcd_rtls_model.h"\ndcd_rtls_model state;\n')
    compile_quietly([*CORTEX_M4, "-fstack-usage"], config, folder, ["dcd_rtls_model.c", "state.c"])
    table = run_as_user(["arm-none-eabi-size", "dcd_rtls_model.o", "state.o"], folder).stdout
    model, state = ([*map(int, row.split()[:3])] for row in table.splitlines()[1:])
    assert model[1:] == [0, 0], "the model has variables of its own"
    frames = re.findall(r"\t(\d+)\tstatic", (folder / "dcd_rtls_model.su").read_text())
    return model[0], state[2], sum(map(int, frames))


@needs_arm
@pytest.mark.parametrize("case", ["complex-bcrls", "line-rate"])
def test_a_cortex_m4_needs_no_heap_and_no_floating_point(tmp_path, case):
    cortex_m4_sizes(CASES[case], tmp_path)
    needed = run_as_user(["arm-none-eabi-nm", "-uj", "dcd_rtls_model.o"], tmp_path).stdout.split()
    assert set(needed) <= {"memcpy", "memmove", "memset", "__aeabi_ldivmod", "__clzdi2"}


@pytest.mark.long
@needs_arm
def test_the_manuals_sizes_hold(tmp_path):
    page = (ROOT / "docs" / "c-model.md").read_text()
    rows = re.findall(r"^\|.*`(Config\(.*\))` +\|(.*)\|$", page, re.MULTILINE)
    assert rows
    for call, cells in rows:
        code, state, stack = (int(cell.replace(",", "")) for cell in cells.split("|"))
        measured = cortex_m4_sizes(eval(call), tmp_path)
        assert measured[1] == state, call
        # Another version of the compiler gives other code.
        assert measured[::2] == pytest.approx((code, stack), rel=0.2), call


def test_a_compiler_without_gccs_builtins_gives_the_same_bits(tmp_path):
    files = c_model_files(CASES["default"])
    assert "defined __GNUC__" in files["dcd_rtls_model.c"]
    files["dcd_rtls_model.c"] = files["dcd_rtls_model.c"].replace("defined __GNUC__", "0")
    files["dcd_rtls_vectors.txt"], _ = hostile_vectors(CASES["default"], 1)
    assert "PASS" in run_as_user([build_program(tmp_path, files, WARNINGS)], tmp_path).stdout


def test_two_cores_share_a_program_with_a_register_header(tmp_path):
    """They differ only in γ, so their states have one size, and only the tag tells them apart."""
    config = Config(taps=2, forget_shift=5, delay=3)
    header = support_files(config, Hardware(name="one", bus="axi-lite"))["one.h"]
    files = model_of(config, "one") | model_of(replace(config, gamma=2), "two") | {"one.h": header}
    main = """
    #include "one.h"
    #include "one_model.h"
    #include "two_model.h"
    int main(void) {
        one_model running, restored;
        two_model other;
        one_model_reset(&running);
        for (int32_t n = 0; n < 400; n++) {
            int32_t x = n * 7919 % 9001 - 4500, y = x / 2;
            if (n == 200)
                memcpy(&restored, &running, sizeof running);
            one_model_result result = one_model_step(&running, &x, &y, NULL);
            if (n >= 200)
                assert(one_model_step(&restored, &x, &y, NULL).error[0] == result.error[0]);
        }
        assert(sizeof other == sizeof running && ONE_TAPS == ONE_MODEL_TAPS);
        memcpy(&other, &running, sizeof other);
        printf("%d %d", one_model_is_compatible(&restored), two_model_is_compatible(&other));
        two_model_reset(&other);
        printf(" %d", two_model_is_compatible(&other));
        for (int blank = 0; blank <= 0xFF; blank += 0xFF) {
            memset(&restored, blank, sizeof restored);
            printf(" %d", one_model_is_compatible(&restored));
        }
    }
    """
    assert run_c(tmp_path, files, main) == "1 0 1 0 0"


def test_codes_out_of_range_are_clipped_and_no_controls_are_the_defaults(tmp_path):
    main = """
    #include "f_model.h"
    int main(void) {
        f_model wild, tame, plain, stated;
        const int32_t huge[] = {INT32_MAX, INT32_MIN}, rails[] = {2047, -2048};
        f_model_controls beyond = f_model_default_controls(), most = beyond, defaults = beyond;
        beyond.gamma = UINT32_MAX;
        most.gamma = 0xFFFFFF;
        f_model_load(&wild, huge);
        f_model_load(&tame, rails);
        f_model_reset(&plain);
        f_model_reset(&stated);
        for (int32_t n = 0; n < 300; n++) {
            int32_t x = n * 79 % 901 - 450, y = x / 2 + n % 50;
            f_model_step(&wild, huge + n % 2, huge + n / 7 % 2, &beyond);
            f_model_step(&tame, rails + n % 2, rails + n / 7 % 2, &most);
            f_model_step(&plain, &x, &y, NULL);
            f_model_step(&stated, &x, &y, &defaults);
        }
        printf("%d %d", !memcmp(&wild, &tame, sizeof wild), !memcmp(&plain, &stated, sizeof plain));
    }
    """
    config = Config(taps=2, width=12, gamma=3, forget_shift=5, bursts=True)
    assert run_c(tmp_path, model_of(config, "f"), main) == "1 1"


def test_a_state_that_an_earlier_version_stored_carries_on(tmp_path):
    """If this fails because the struct had to change, raise the state's version, and say so."""
    stored = (ROOT / "tests" / "firmware" / "stored_state.hex").read_text().split()
    main = f"""
    #include "f_model.h"
    static const uint8_t STORED[] = {{0x{", 0x".join(stored)}}};
    int main(void) {{
        f_model fresh, restored;
        f_model_reset(&fresh);
        for (int32_t n = 0; n < 100; n++) {{
            int32_t x = n * 7919 % 9001 - 4500, y = x / 2 + n;
            f_model_step(&fresh, &x, &y, NULL);
        }}
        assert(sizeof STORED == sizeof restored);
        memcpy(&restored, STORED, sizeof restored);
        printf("%d %d", f_model_is_compatible(&restored), !memcmp(&fresh, STORED, sizeof fresh));
    }}
    """
    assert run_c(tmp_path, model_of(Config(taps=2, forget_shift=5, delay=1), "f"), main) == "1 1"
