"""Show a sample, and write it out."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._files import replacing
from .._present.frames import data_frame
from .counts import plain, shown

if TYPE_CHECKING:
    from .sample import Sample

# Headings that are unlikely in anyone else's table, as the reader takes them literally.
NAME_COLUMN = "sample_name"
LABEL_COLUMN = "time_label"
# Marks a last size that is missing; the reader would drop a blank one.
KEPT_GAP = "not observed"


def as_columns(sample: Sample) -> dict[str, list[Any]]:
    """Return the columns under which `read` finds the sample again."""
    times = sample.times
    columns: dict[str, list[Any]] = {"generation": list(times)}
    if isinstance(times[0], str) or int(times[-1]) - times[0] != sample.generations:
        # As the only times, uneven labels would be read as gaps.
        columns = {"generation": list(range(len(times))), LABEL_COLUMN: list(times)}
    columns["individuals"] = plain(sample.sizes)
    if sample.progenitors is not None:
        columns["progenitors"] = [*plain(sample.progenitors), None]
    if sample.offspring_counts is not None:
        for k, column in enumerate(plain(sample.offspring_counts.T)):
            columns[f"offspring_{k}"] = [*column, None]
    return columns


def frame(sample: Sample) -> Any:
    """Return the sample as a pandas frame, or failing that a Polars one."""
    columns = as_columns(sample)
    if sample.name is not None:
        columns[NAME_COLUMN] = [sample.name] * len(sample.sizes)
    return data_frame(columns)


def _text_cell(text: str) -> str:
    # A spreadsheet takes what follows an apostrophe as text, never as a formula.
    guard = "" if text[:1].isalnum() else "'"
    return '"' + guard + text.replace('"', '""') + '"'


def write_csv(sample: Sample, path: str | os.PathLike[str]) -> None:
    """Write the sample beside the target, then move it into place."""
    if Path(path).suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise ValueError("A sample is written as CSV. Give a file name that ends in .csv.")
    columns = as_columns(sample)
    if np.isnan(sample.sizes[-1]):
        columns["individuals"][-1] = KEPT_GAP
    if sample.name is not None:
        columns[NAME_COLUMN] = [_text_cell(sample.name)] * len(sample.sizes)
    with replacing(path) as file:
        file.write(",".join(columns) + "\n")
        for row in zip(*columns.values(), strict=True):
            file.write(",".join("" if cell is None else str(cell) for cell in row) + "\n")


def headline(sample: Sample) -> str:
    """Describe the sample in one line, to follow the word "Sample"."""
    name = "" if sample.name is None else f" {shown(sample.name)}"
    sizes = sample.sizes
    ends = sizes if len(sizes) <= 6 else np.concatenate([sizes[:3], sizes[-2:]])
    spelled = ["?" if size is None else str(size) for size in plain(ends)]
    if len(sizes) > 6:
        spelled.insert(3, "...")
    steps = f"{sample.generations} generation{'s' * (sample.generations != 1)}"
    return f"{name}: {steps}, scheme {sample.scheme}, sizes {', '.join(spelled)}"


def html_table(sample: Sample) -> str:
    """Render the first and last rows for a notebook."""
    from html import escape

    columns = dict(list(as_columns(sample).items())[:15])
    table = sample.offspring_counts
    cut = table is not None and f"offspring_{table.shape[1] - 1}" not in columns
    count = len(sample.sizes)
    rows = range(count) if count <= 12 else [*range(6), None, *range(count - 5, count)]

    def line(tag: str, cells: list[Any]) -> str:
        texts = ["" if cell is None else escape(str(cell)) for cell in cells + ["…"] * cut]
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    body = "".join(
        line("td", ["…" if row is None else column[row] for column in columns.values()])
        for row in rows
    )
    return (
        f"<table><caption>Sample{escape(headline(sample))}</caption>"
        f"<thead>{line('th', list(columns))}</thead><tbody>{body}</tbody></table>"
    )
