from dcd_rtls.common.tables import markdown_table, text_table


def test_text_stays_text_and_is_never_wrapped(monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    monkeypatch.setenv("FORCE_COLOR", "1")
    name = "  [bold]x[/bold] :smile: " + "y " * 60 + "z"
    assert text_table([(name, 1234, None), ("a", "b")]).splitlines() == [
        f"{name}  1,234  –",
        f"{'a'.ljust(len(name))}      b",
    ]


def test_markdown_aligns_its_numbers_to_the_right():
    assert markdown_table(("core", "n"), [("a", 12345)]).splitlines() == [
        "| core |      n |",
        "|------|-------:|",
        "| a    | 12,345 |",
    ]
