"""Which columns of a file hold x and y."""

import re
import unicodedata

from ..model import InputError
from .table import Column, Table

_USUAL_NAMES = {"x": ("x", "input", "in"), "y": ("y", "output", "out")}
_CLOCK_NAMES = ("t", "time", "timestamp", "seconds", "n", "index", "sample")
_MOST_LIKELY_COLUMNS = 32


def choose_columns(
    table: Table, counts: dict[str, int], picks: dict[str, str | None]
) -> tuple[dict[str, list[Column]], list[Column]]:
    """The columns of each role ("x", "y") in `counts`, and those taken by position alone.

    The user's pick comes first, then the usual names, then position if nothing else is left.
    """
    chosen = {
        role: _picked(table, role, pick) for role in counts if (pick := picks[role]) is not None
    }
    for role in counts:
        # A column headed x that holds no numbers is still x: reading it says what is wrong.
        spoilt = [c for c in table.columns if not c.is_numeric and role in map(_bare, c.names)]
        if role not in chosen and (named := _named(_unused(table, chosen), role) or spoilt):
            chosen[role] = named
    for role, columns in chosen.items():
        if len(columns) != counts[role]:
            raise InputError(_wrong_count(table, role, columns, counts[role]))
    if len(chosen) == 2 and (shared := [c for c in chosen["x"] if c in chosen["y"]]):
        raise InputError(f"{table.path}: {table.describe(shared)} is picked as both x and y")

    open_roles = [role for role in counts if role not in chosen]
    if not open_roles:
        return chosen, []
    left = _unused(table, chosen)
    fits = len(left) == sum(counts[role] for role in open_roles)
    if not fits or (len(left) > 1 and not table.is_ordered) or any(map(is_clock, left)):
        raise InputError(_undecided(table, counts, open_roles))
    remaining = iter(left)
    for role in open_roles:
        chosen[role] = [next(remaining) for _ in range(counts[role])]
    if len(counts) == 1 and _named(left, "y" if "x" in counts else "x"):
        raise InputError(
            f"{table.path} holds {table.describe(left)}, but stands where {open_roles[0]}'s file "
            "belongs: give x's file first and y's second"
        )
    return chosen, left


def is_clock(column: Column) -> bool:
    return any(_bare(name) in _CLOCK_NAMES for name in column.names)


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _bare(name: str) -> str:
    """A name without its case, its unit as in "X (mV)", or its MATLAB struct."""
    return re.sub(r"^[a-z]\w*\.(?=\w)|\s*(\(\D.*\)|\[\D.*\]|/.*|[:*])$", "", _folded(name))


def _unused(table: Table, chosen: dict[str, list[Column]]) -> list[Column]:
    used = {column for columns in chosen.values() for column in columns}
    return [column for column in table.columns if column.is_numeric and column not in used]


def _named(columns: list[Column], role: str) -> list[Column]:
    for usual in _USUAL_NAMES[role]:
        if found := [column for column in columns if usual in map(_bare, column.names)]:
            return found
    numbered = [
        (int(match[1]), column)
        for column in columns
        for name in column.names
        if (match := re.fullmatch(rf"{role}[_ \[(]?(\d{{1,4}})[\])]?", _bare(name)))
    ]
    return [column for _, column in sorted(numbered, key=lambda pair: pair[0])]


def _picked(table: Table, role: str, pick: str) -> list[Column]:
    # A name may itself hold a comma.
    items = [pick] if _called(table, pick) else pick.split(",")
    columns: list[Column] = []
    for item in items:
        found = _numbered(table, item) or _called(table, item)
        if not found:
            raise InputError(
                f"-{role} {pick}: {table.path} has no {table.noun} {item.strip()!r}; "
                f"it has {table.describe(table.columns)}"
            )
        columns += found
    return columns


def _numbered(table: Table, item: str) -> list[Column]:
    match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", item.strip())
    if match is None:
        return []
    first, last = int(match[1]), int(match[2] or match[1])
    return table.columns[first - 1 : last] if 1 <= first <= last <= len(table.columns) else []


def _called(table: Table, name: str) -> list[Column]:
    if name.strip().isdecimal():
        return []
    for spelling in (str, _folded, _bare):
        wanted = name if spelling is str else _folded(name)
        if found := [column for column in table.columns if wanted in map(spelling, column.names)]:
            return found
    return []


def _wrong_count(table: Table, role: str, columns: list[Column], count: int) -> str:
    message = (
        f"{table.path}: {role} takes {count} {table.noun}{'' if count == 1 else 's'}, "
        f"not {len(columns)} ({table.describe(columns)}). Pick with -{role}"
    )
    if role == "y":
        return message
    if len(columns) == 1:
        return f"{message}, or use --input shift"
    return f"{message}, or use --input vector --taps {len(columns)}"


def _undecided(table: Table, counts: dict[str, int], open_roles: list[str]) -> str:
    signals = [column for column in table.columns if column.is_numeric and not is_clock(column)]
    holds = f"{table.path} has {table.describe(table.columns)}"
    if len(counts) == 2 and len(signals) == 1:
        return (
            f"{holds}: one signal, and the filter needs two. "
            "Give two files: first the input x, then the output y"
        )
    if len(signals) < sum(counts.values()) and counts.get("x", 1) > 1:
        return f"{holds}, but with --input vector x alone takes {counts['x']}, one for each tap"
    if len(signals) > _MOST_LIKELY_COLUMNS + sum(counts.values()):
        holds += " (if each row is a signal, transpose the file)"
    example, start = [], 0
    spare = [column.number for column in signals[-sum(counts.values()) :]] or [1]
    for role, count in counts.items():
        numbers = spare[start : start + count] or spare[-1:]
        example.append(f"-{role} {numbers[0]}" + (f"-{numbers[-1]}" if count > 1 else ""))
        start += count
    wanted = {"x": "the input x", "y": "the output y"}
    return (
        f"{holds}. Say which holds {' and which '.join(wanted[role] for role in open_roles)}, "
        f"by name or number, such as {' '.join(example)}"
    )
