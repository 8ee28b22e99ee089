"""The cache of tools' runs."""

import pytest

from dcd_rtls.synth.cache import reuse_or_run


@pytest.fixture
def step(tmp_path, monkeypatch):
    """Runs a tool that doubles its input, and gives the output and whether the tool ran."""
    monkeypatch.setenv("DCD_RTLS_CACHE", str(tmp_path / "cache"))

    def step(text, command="double 1.0"):
        ran = []

        def run():
            ran.append(text)
            (tmp_path / "out").write_text(2 * text)
            if text == "bad":
                raise RuntimeError
            return ["out"]

        (tmp_path / "in").write_text(text)
        (tmp_path / "out").unlink(missing_ok=True)
        reuse_or_run([command], tmp_path, ["in"], run)
        return (tmp_path / "out").read_text(), bool(ran)

    return step


def test_only_the_same_run_is_reused(step):
    assert [step("a"), step("b"), step("a")] == [("aa", True), ("bb", True), ("aa", False)]
    assert step("a", "double 2.0") == ("aa", True)


def test_a_failure_is_not_kept(step):
    for _ in range(2):
        with pytest.raises(RuntimeError):
            step("bad")


def test_a_damaged_entry_is_made_again(step, tmp_path):
    step("a")
    [entry] = tmp_path.glob("cache/synth/*.zip")
    entry.write_bytes(entry.read_bytes()[:20])
    assert [step("a"), step("a")] == [("aa", True), ("aa", False)]


def test_a_cache_that_cannot_be_written_only_costs_time(step, tmp_path):
    (tmp_path / "cache").write_text("a file")
    assert [step("a"), step("a")] == [("aa", True)] * 2
