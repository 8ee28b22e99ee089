"""Which columns of a file hold x and y."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from ..model import InputError
from .names import bare, folded, iq_pairs, without_bits
from .table import Column, Table
from .time_columns import Axis

_USUAL_NAMES = {"x": ("x", "input", "in"), "y": ("y", "output", "out")}
_MOST_LIKELY_COLUMNS = 32

# The columns of one signal: its own, or I's and Q's.
Group = tuple[Column, ...]


@dataclass(frozen=True)
class Choice:
    """The signals of each role, and the columns that were taken by position alone.

    `is_misnamed` if a file for one role has only a signal with the other role's name.
    """

    groups: dict[str, list[Group]]
    by_position: list[Column]
    is_misnamed: bool = False


class Chooser:
    """`counts` holds the signals that each role, "x" or "y", takes from this table."""

    def __init__(
        self, table: Table, counts: dict[str, int], axes: Mapping[Column, Axis], is_complex: bool
    ) -> None:
        self.table = table
        self.counts = counts
        self.axes = axes
        self.is_complex = is_complex
        # A logic analyser marks its trigger in a column beside its count of the rows.
        marks = ("TRIGGER",) if any(axis.is_counter for axis in axes.values()) else None
        self.numeric = [c for c in table.columns if c.is_numeric and c.names[:1] != marks]
        self.has_complex = any(column.is_complex for column in self.numeric)
        self.needs_pairs = is_complex and not self.has_complex
        self.pairs = iq_pairs(self.numeric, is_complex)
        self.stems = {c: stem for stem, *pair in self.pairs for c in pair} if is_complex else {}

    def choose(self, picks: Mapping[str, str | None]) -> Choice:
        """The user's pick comes first, then the usual names, then position if no more is left."""
        table, counts = self.table, self.counts
        # Variables and recordings have no order, but a radio's names give one.
        names = {name.lower() for column in table.columns for name in column.names}
        if len(counts) == 2 and not table.is_ordered and names == {"tx", "rx"}:
            picks = picks if any(picks.values()) else {"x": "tx", "y": "rx"}
        given = {role: pick for role in counts if (pick := picks[role]) is not None}
        chosen = {r: picked(table, f"-{r}", pick, self.stems) for r, pick in given.items()}
        for role in counts:
            if role not in chosen and (named := self._usual(role, chosen)):
                chosen[role] = named
        groups = {role: self._grouped(role, columns) for role, columns in chosen.items()}
        if len(chosen) == 2 and (shared := [c for c in chosen["x"] if c in chosen["y"]]):
            raise InputError(f"{table.path}: {table.describe(shared)} is picked as both x and y")

        open_roles = [role for role in counts if role not in chosen]
        if not open_roles:
            return Choice(groups, [])
        left = self._left(open_roles, chosen)
        columns = [column for group in left for column in group]
        is_misnamed = len(counts) == 1 and self._named(columns, "y" if "x" in counts else "x")
        remaining = iter(left)
        groups |= {role: [next(remaining) for _ in range(counts[role])] for role in open_roles}
        return Choice(groups, columns, bool(is_misnamed))

    def undecided(self, open_roles: list[str]) -> str:
        table, counts = self.table, self.counts
        signals = [column for column in self.numeric if column not in self.axes]
        holds = f"{table.path} has {table.describe(table.columns)}"
        is_all_paired = self.pairs and 2 * len(self.pairs) == len(signals)
        if not self.is_complex and (is_all_paired or self.has_complex):
            pair = self.pairs[0][1:] if self.pairs else [c for c in signals if c.is_complex][:1]
            return needs_complex(table, list(pair))
        width = 2 if self.needs_pairs else 1
        wordy = [c for c in table.columns if c.names and not c.is_numeric and not c.is_clock]
        needed = width * sum(counts.values())
        if len(signals) < needed:
            holds += f" (no numbers in {table.describe(wordy)})" * bool(wordy)
            holds += f" (time, unless --time-column none: {table.describe([*self.axes])})" * bool(
                self.axes
            )
            holds += " (if it is split wrongly, give --separator)" * table.is_text
        if self.needs_pairs and len(signals) < 2:
            return f"{holds}, but with --complex a signal takes two, I and Q"
        if len(counts) == 2 and len(signals) == width:
            return (
                f"{holds}: only one signal, and the filter needs two. "
                "Give two files: first the input x, then the output y"
            )
        if len(signals) < needed and counts.get("x", 1) > 1:
            return f"{holds}, but with these inputs x alone takes {width * counts['x']}"
        if len(signals) < needed:
            return f"{holds}: too few signals{', as each takes an I and a Q' * self.needs_pairs}"
        if len(signals) > _MOST_LIKELY_COLUMNS + needed:
            holds += " (if each row is a signal, transpose the file)"
        spare = iter(signals[-needed:])
        example = []
        for role, count in counts.items():
            first, *others = (next(spare).number for _ in range(width * count))
            example.append(f"-{role} {first}" + (f"-{others[-1]}" if others else ""))
        wanted = " and which ".join(
            {"x": "the input x", "y": "the output y"}[role] for role in open_roles
        )
        may_be_pairs = self.pairs or (len(signals) == 2 * needed and table.is_ordered)
        return (
            f"{holds}. Say which holds {wanted}, by name or number, such as {' '.join(example)}"
            + (". For I and Q, add --complex" if may_be_pairs and not self.is_complex else "")
        )

    def _unused(self, chosen: dict[str, list[Column]]) -> list[Column]:
        """Without the columns whose name or unit says that they are time."""
        used = {column for columns in chosen.values() for column in columns}
        used |= {column for column, axis in self.axes.items() if axis.is_named}
        return [column for column in self.numeric if column not in used]

    def _usual(self, role: str, chosen: dict[str, list[Column]]) -> list[Column]:
        named = self._named(self._unused(chosen), role)
        # Oscilloscopes call their time axis X.
        if len(named) == 1 and named[0] in self.axes:
            has_partner = len(self.counts) == 2 and self._named(self.numeric, "y")
            return named if has_partner else []
        # A column headed x that holds no numbers is still x: reading it says what is wrong.
        unusable = (c for c in self.table.columns if not c.is_numeric and not c.is_clock)
        return named or [column for column in unusable if role in map(bare, column.names)]

    def _named(self, columns: list[Column], role: str) -> list[Column]:
        names = {
            c: list(map(bare, [self.stems[c]] if c in self.stems else c.names)) for c in columns
        }
        for usual in _USUAL_NAMES[role]:
            if found := [column for column in columns if usual in names[column]]:
                return found
        numbered = [
            (int(match[1]), column)
            for column in columns
            for name in names[column]
            if (match := re.fullmatch(rf"{role}[_ \[(]?(\d{{1,4}})[\])]?", name))
        ]
        return [column for _, column in sorted(numbered, key=lambda pair: pair[0])]

    def _left(self, open_roles: list[str], chosen: dict[str, list[Column]]) -> list[Group]:
        """The signals for the open roles. Likely times and identifiers go first, if need be."""
        unused = self._unused(chosen)
        untimed = [column for column in unused if column not in self.axes]
        needed = sum(self.counts[role] for role in open_roles)
        for columns in (untimed, [column for column in untimed if not column.looks_hex], unused):
            groups = self._groups(columns)
            is_ordered = self.table.is_ordered or (len(groups) == 1 and self._are_pairs(columns))
            is_whole = all(len(group) == 2 for group in groups) or not self.needs_pairs
            if len(groups) == needed and is_ordered and is_whole:
                return groups
        raise InputError(self.undecided(open_roles))

    def _are_pairs(self, columns: list[Column]) -> bool:
        """Whether it is plain which is I and which is Q, even among separate variables."""
        return len({column.names for column in columns}) == 1 or bool(
            iq_pairs(columns, self.is_complex)
        )

    def _groups(self, columns: list[Column]) -> list[Group]:
        """Columns without such names pair up in their order, unless the file has complex ones."""
        pairs = iq_pairs(columns, True) if self.is_complex else []
        groups: list[Group] = [(i, q) for _, i, q in pairs]
        paired = {column for group in groups for column in group}
        rest = [column for column in columns if column not in paired]
        step = 2 if self.needs_pairs else 1
        groups += [tuple(rest[start : start + step]) for start in range(0, len(rest), step)]
        places = {column: place for place, column in enumerate(columns)}
        return sorted(groups, key=lambda group: places[group[0]])

    def _grouped(self, role: str, columns: list[Column]) -> list[Group]:
        table, groups = self.table, self._groups(columns)
        count = self.counts[role] * (2 if self.needs_pairs else 1)
        if (len(columns) if self.needs_pairs else len(groups)) == count:
            return groups
        message = (
            f"{table.path}: {role} takes {count} {table.noun}{'' if count == 1 else 's'}"
            f"{', I and Q,' if self.needs_pairs else ','} not {len(columns)} "
            f"({table.describe(columns)}). Pick with -{role}"
        )
        if not self.is_complex and (pairs := iq_pairs(columns, False)):
            message = needs_complex(table, list(pairs[0][1:]))
        elif role == "x" and len(groups) > 1:
            message += f", or use --inputs {len(groups)} or --input vector --taps {len(groups)}"
        elif role == "x" and self.counts[role] > 1:
            message += ", or leave out --inputs and --input vector"
        raise InputError(message)


def picked(table: Table, flag: str, pick: str, stems: Mapping[Column, str]) -> list[Column]:
    """The columns that a list of names, numbers and ranges means. A stem means its I and Q."""
    columns: list[Column] = []
    # A name may itself hold a comma.
    for item in [pick] if _called(table, pick, stems) else pick.split(","):
        if not (found := _numbered(table, item) or _called(table, item, stems)):
            raise InputError(
                f"{flag} {pick}: {table.path} has no {table.noun} {item.strip()!r}; it has "
                f"{table.describe(table.columns)}"
                + ". If those are wrong, give --separator or --header-row"
                * table.is_text
            )
        columns += found
    return columns


def _numbered(table: Table, item: str) -> list[Column]:
    match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", item.strip())
    first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
    return table.columns[first - 1 : last] if 1 <= first <= last <= len(table.columns) else []


def _called(table: Table, name: str, stems: Mapping[Column, str]) -> list[Column]:
    if name.strip().isdecimal() or not name.strip():
        return []
    for spelling in (str, folded, without_bits, bare):
        wanted = name if spelling is str else folded(name)
        if found := [c for c in table.columns if wanted in map(spelling, c.names)]:
            break
    stemmed = [c for c, stem in stems.items() if folded(name) in (stem, bare(stem))]
    return stemmed if stemmed and len(found) < 2 and set(found) <= set(stemmed) else found


def needs_complex(table: Table, columns: list[Column]) -> str:
    return f"{table.path}, {table.describe(columns)}: a complex (I/Q) signal. Add --complex"
