"""Workbooks, frames and real files."""

import zipfile
from datetime import date
from pathlib import Path

import branchfit as bf
import numpy as np
import openpyxl
import pytest
from branchfit import DataError, Sample
from branchfit._limits import MAX_FILE_BYTES
from shared_data import shared_file

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ROWS = [["year", "count"], [2000, 5], [2001, None], [2002, 9.0]]
SERIES = Sample([5, None, 9], times=[2000, 2001, 2002])


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def test_the_sheet_with_the_table_is_found(tmp_path):
    rows = [["Wolves"], [], *([None, *row] for row in ROWS)]
    assert bf.read(workbook(tmp_path, about=[["Counted by air"]], data=rows)) == SERIES


def test_several_tables_need_a_sheet(tmp_path):
    path = workbook(tmp_path, north=ROWS[:2] + ROWS[3:], south=ROWS)
    with pytest.raises(DataError, match='sheet="north"'):
        bf.read(path)
    with pytest.raises(DataError, match='no sheet "east"'):
        bf.read(path, sheet="east")
    assert bf.read(path, sheet="South") == SERIES


def test_dates_in_a_workbook(tmp_path):
    path = workbook(tmp_path, a=[["date", "n"], [date(2024, 1, 2), 5], [date(2024, 1, 9), 6]])
    assert bf.read(path).times == ("2024-01-02", "2024-01-09")


@pytest.mark.parametrize(("cell", "message"), [(1.234, "not a whole"), ("=B2+1", "formula")])
def test_cells_that_are_not_counts(tmp_path, cell, message):
    with pytest.raises(DataError, match=f"row 5.*{message}"):
        bf.read(workbook(tmp_path, a=[*ROWS, [2003, cell]]), decimal=",")


def test_a_formula_gives_its_saved_result(tmp_path):
    source = workbook(tmp_path, a=[*ROWS[:3], [2002, "=B2+4"]])
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            text = old.read(name).replace(b"<v />", b"<v>9</v>").replace(b"<v></v>", b"<v>9</v>")
            new.writestr(name, text.replace(b"<v/>", b"<v>9</v>"))
    assert bf.read(tmp_path / "saved.xlsx") == SERIES


def test_the_unpacked_size_is_limited(tmp_path):
    path = workbook(tmp_path, a=ROWS)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(MAX_FILE_BYTES))
    with pytest.raises(DataError, match="Unpacked"):
        bf.read(path)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames(library):
    frame = pytest.importorskip(library).DataFrame
    assert bf.read(frame({"Year": [2000, 2001, 2002], "N": [5, None, 9]})) == SERIES
    assert bf.read(frame({"n": [5, None, 9]})["n"]) == Sample([5, None, 9])
    links = frame({"id": [1, 2], "parent": [None, 1], "breeder": [True, False]})
    assert bf.read(links).progenitors.tolist() == [1, 0]
    with pytest.raises(DataError, match="not a whole"):
        bf.read(frame({"n": [1.234, 2.345]}), decimal=",")


def test_a_pandas_index_may_hold_the_times():
    pd = pytest.importorskip("pandas")
    assert bf.read(pd.Series([5, 9], index=[2000, 2002]).reindex(range(2000, 2003))) == SERIES
    assert bf.read(pd.DataFrame(ROWS[1:], columns=ROWS[0]).set_index("year")) == SERIES
    assert bf.read(pd.DataFrame(ROWS[1:])) == SERIES
    days = pd.date_range("2024-01-01", periods=2, freq="7D")
    assert bf.read(pd.DataFrame({"n": [5, 6]}, index=days)).times == ("2024-01-01", "2024-01-08")
    with pytest.warns(UserWarning, match="consecutive"):
        bf.read(pd.DataFrame({"n": [5, 6, None, 9]}).dropna())


@pytest.mark.parametrize("source", [[1, 2], None, 3, {"n": [1, 2]}])
def test_other_things_are_not_tables(source):
    with pytest.raises(TypeError, match="path or a data frame"):
        bf.read(source)


def test_the_papers_table():
    assert bf.read(Path(__file__).parent / "data/paper_sample.csv") == bf.datasets.paper()


@pytest.mark.parametrize(
    ("name", "generations", "first", "gaps"),
    [
        ("whooping_crane", 71, 9, 0),
        ("black_robin_1972_1998", 26, 1, 0),
        ("black_robin_1989_2015", 26, 30, 11),
        ("harbour_seal_coastal_estuaries", 24, 1694, 3),
        ("peregrine_jura", 39, 34, 0),
        ("ebola_conakry", 1, 152, 0),
        ("mers_korea_2015", 1, 162, 0),
    ],
)
def test_real_counts(name, generations, first, gaps):
    sample = bf.read(shared_file(f"{name}.csv"))
    assert (sample.generations, sample.sizes[0]) == (generations, first)
    assert np.isnan(sample.sizes).sum() == gaps


@pytest.mark.parametrize(
    ("name", "roots", "cases"),
    [("measles_hagelloch_1861", 4, 188), ("sars_singapore_2003", 1, 172)],
)
def test_real_trees(name, roots, cases):
    sample = bf.read(shared_file(f"{name}_tree.csv"))
    assert (sample.sizes[0], sample.sizes.sum()) == (roots, cases)


def test_three_shapes_of_one_studbook_agree():
    totals = bf.read(shared_file("gazelle_cuvier.csv"))
    assert bf.read(shared_file("gazelle_cuvier_counts.csv")).reduce("progenitors") == totals
    tree = bf.read(shared_file("gazelle_cuvier_tree.csv"), last_generation="open")
    assert tree.reduce("sizes") == totals.reduce("sizes")


def test_real_files_that_need_the_user():
    with pytest.raises(DataError, match=r"SK_107.*SK_39"):
        bf.read(shared_file("mers_korea_2015_tree.csv"))
    wolves = shared_file("wolves_isle_royale.csv")
    with pytest.raises(DataError, match='sizes="wolves"'):
        bf.read(wolves)
    assert bf.read(wolves, sizes="wolves").sizes[-2:].tolist() == [2, 15]
