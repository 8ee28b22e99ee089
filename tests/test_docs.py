"""Each page's blocks run in an empty folder and print what it quotes, and its links resolve."""

import re
from contextlib import nullcontext

import pytest

import manual
from dcd_rtls.model import Config
from support import ROOT, needs_icarus, run_as_user

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW = ("architectures", "integration", "reference", "signals", "start", "tuning", "verification")


def with_its_marks(page):
    return pytest.param(page, id=page.name, marks=pytest.mark.long if page.stem in SLOW else ())


@needs_icarus
@pytest.mark.parametrize("page", [with_its_marks(page) for page in PAGES if manual.blocks(page)])
def test_blocks_run(page, tmp_path):
    run_as_user(["python", manual.__file__, page], tmp_path)


@pytest.mark.parametrize(
    ("session", "complaint"),
    [
        ("$ echo a   1; echo b 2; \\\n  echo c 3 >&2\na 1\n...\nc ...\n$ true\n", None),
        ("$ echo Error: no; false\nError: no\n", None),
        ("$ echo 134 MHz\n131 MHz\n", "does not print '131 MHz'"),
        ("$ echo 134 MHz\n134\n", "does not print '134'"),
        ("$ echo a; echo b\nb\na\n", "does not print 'a'"),
        ("$ echo a; false\na\n", "exit status 1"),
        ("$ echo Error: no\nError: no\n", "exit status 0"),
    ],
)
def test_quoted_output_is_checked(session, complaint):
    with pytest.raises(AssertionError, match=complaint) if complaint else nullcontext():
        manual.check_session(session)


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
