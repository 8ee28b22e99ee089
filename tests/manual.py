"""Run the code blocks of one page of the manual, in order, in the working folder.

`sh` and `python` blocks must succeed. In a `console` block, `$ ` starts a command, and the lines
after it quote its output. Each must be a whole line of that output, in order, though lines may be
left out. `...` stands for any text, and runs of spaces are alike. The command must fail if and only
if a quoted line starts with `Error:` or `FAIL:`.
"""

import re
import subprocess
import sys
from pathlib import Path

BASH = ["bash", "-euo", "pipefail", "-c"]


def blocks(page):
    return re.findall(r"^```(sh|python|console)\n(.*?)^```", page.read_text(), re.M | re.S)


def check_session(text):
    assert text.startswith("$ "), f"a console block starts with a command, not with {text[:40]!r}"
    for entry in re.split(r"^\$ ", text, flags=re.M)[1:]:
        command, *quoted = re.split(r"(?<!\\)\n", entry)
        done = subprocess.run(
            [*BASH, command], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        printed = (" ".join(line.split()) for line in done.stdout.splitlines())
        for line in (" ".join(line.split()) for line in quoted if line.strip(" .")):
            pattern = ".*".join(map(re.escape, line.split("...")))
            found = any(re.fullmatch(pattern, each) for each in printed)
            assert found, f"`{command}` does not print {line!r} there. It prints:\n{done.stdout}"
        must_fail = any(line.startswith(("Error:", "FAIL:")) for line in quoted)
        assert bool(done.returncode) == must_fail, (
            f"`{command}` gives exit status {done.returncode}:\n{done.stdout}"
        )


def run_page(page):
    names = {"__name__": "__main__"}
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "console":
            check_session(text)
        else:
            subprocess.run([*BASH, text], check=True)


if __name__ == "__main__":
    run_page(Path(sys.argv[1]))
