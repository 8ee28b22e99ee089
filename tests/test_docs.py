"""Each page's `sh` and `python` blocks run, in order, in an empty folder; its links resolve."""

import re

import pytest

from dcd_rtls.model import Config
from support import ROOT, needs_icarus, run_as_user

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW = ("architectures", "integration", "reference", "signals", "tuning", "verification")


def blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def with_its_marks(page):
    return pytest.param(page, id=page.name, marks=pytest.mark.long if page.stem in SLOW else ())


@needs_icarus
@pytest.mark.parametrize("page", [with_its_marks(page) for page in PAGES if blocks(page)])
def test_blocks_run(page, tmp_path):
    # One process runs the page, so that a Python block can use the names of those before it.
    lines = ["import subprocess as _shell"]
    for language, text in blocks(page):
        shell = f"_shell.run(['bash', '-euo', 'pipefail', '-c', {text!r}], check=True)"
        lines.append(text if language == "python" else shell)
    (tmp_path / "page.py").write_text("\n".join(lines))
    run_as_user(["python", "page.py"], tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_table_of_words_is_the_default_configs():
    page = (ROOT / "docs" / "formats.md").read_text()
    for name, word in Config().words.items():
        row = f"| `{name}` | {word.meaning} | {word.format} | {word.rounding} | {word.overflow} |"
        assert f"{row} {word.bound:.9g} |" in page
