"""Turn a table with a row for each series and a column for each time."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

from .._advice import option
from .._errors import DataError
from .cells import is_unit, is_year
from .column import Column
from .columns import check_options
from .headings import role_of, unit_of
from .layout import Table
from .options import Options
from .plan import Plan
from .timing import is_date

# A time with a word before or after it: X1990, count_1990, day 3, "1990 [YR1990]".
_HEADING = re.compile(r"(\D*?)[ _.]*(\d{1,4})(?:\.0)?((?:[ _]\D+| \[.*\])?)")


def lengthen(table: Table, options: Options) -> Plan | None:
    """Return the plan of a wide table, with a row for each series and time; None for others."""
    asked = options.shape == "wide"
    if not asked and (options.shape or options.columns or not table.has_header):
        return None
    times, heading = _times_across(table.columns, asked=asked)
    rest = [column for column in table.columns if column not in times]
    # Beside a column of times, headings such as "rain_2000" are something else.
    if not asked and (not times or any(role_of(c.name) in ("generation", "time") for c in rest)):
        return None
    if not times:
        raise DataError(
            option(shape="wide") + " needs a header of years, dates or numbers. Add one."
        )
    if options.columns or options.covariates:
        name, value = next(iter(options.columns.items()), ("covariates", options.covariates))
        raise DataError(
            option(**{name: value}) + " does not apply where the times run across the table. "
            "Leave it out, or give the table a row for each series and time."
        )
    # A row of units below the header is no series.
    rows = range(len(table.columns[0].cells))
    if len(rows) > 1 and all(is_unit(column.cells[0]) for column in times):
        rest = [column.take(rows[1:]) for column in rest]
        times = {column.take(rows[1:]): time for column, time in times.items()}
    first = next(iter(times))
    count = len(first.cells)
    each = [row for row in range(count) for _ in times]
    named = Plan.of(rest, options).groups or _labels(rest, first)
    plan = Plan([], options, across=True, groups=[column.take(each) for column in named])
    long = replace(first.take(each), merged=frozenset())
    cells = [cell for row in zip(*(c.cells for c in times), strict=True) for cell in row]
    headings = [column.name for column in times] * count
    plan.roles["time"] = replace(long, name=heading, cells=[*times.values()] * count)
    plan.roles["sizes"] = replace(long, name="sizes", cells=cells, headings=headings)
    check_options(plan)
    return plan


def _times_across(columns: list[Column], *, asked: bool) -> tuple[dict[Column, str], str]:
    """Return the time of each column that is headed by one, and a name for those times."""
    headings = {c: c.name.removeprefix("X") for c in columns if c.named}
    dated = {column: heading for column, heading in headings.items() if is_date(heading)}
    if len(dated) > 1:
        return dated, "date"
    matches = {c: match for c in columns if c.named and (match := _HEADING.fullmatch(c.name))}
    forms = {c: (match[1], re.sub(r"\d", "", match[3])) for c, match in matches.items()}
    counts = Counter(forms.values()).most_common()
    if not counts or counts[0][1] < 2:
        return {}, ""
    form = counts[0][0]
    times = {column: matches[column][2] for column in forms if forms[column] == form}
    years = all(map(is_year, times.values()))
    heading = "year" if years else unit_of(form[0]) or "time"
    if not (asked or years or role_of(form[0]) in ("generation", "time")):
        return {}, ""
    if len(counts) > 1 and counts[1][1] == len(times):
        raise DataError(
            "The table has several sets of columns by time. Keep the one with the sizes."
        )
    return times, heading


def _labels(rest: list[Column], first: Column) -> list[Column]:
    """Return the fewest columns from the left that name each row; failing that, its line."""
    labels: list[Column] = []
    usual = ("id", "group", "cluster", "sizes")
    texts = [c for c in rest if not c.has_numbers() or role_of(c.name) in usual]
    for column in texts + [c for c in rest[:1] if c not in texts and not role_of(c.name)]:
        if all(column.cells) and role_of(column.name) != "note":
            labels.append(column)
            if column.never_repeats(*labels):
                return labels
    lines = [f"{first.grid.unit} {line}" for line in first.lines]
    return [*labels, replace(first, name=first.grid.unit, cells=lines)]
