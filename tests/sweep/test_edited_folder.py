"""A sweep loses nothing that a user, a spreadsheet or another sweep has put in its folder."""

import csv
import math
from pathlib import Path

import pytest

import qiskit_cc as cc
from qiskit_cc.sweep import run
from tests.sweep.cases import RESULTS, table

pytestmark = pytest.mark.usefixtures("ran")

GRID = {"n": 3, "model": "kicked-ising", "depth": [1, 2], "readout_size": 2, "method": "bell"}
LONGER = GRID | {"depth": [1, 2, 3]}


def cells():
    with RESULTS.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file))


def save(lines, encoding="utf-8", **dialect):
    with RESULTS.open("w", newline="", encoding=encoding) as file:
        csv.writer(file, **dialect).writerows(lines)


def finished(grid=GRID):
    cc.run_sweep(grid, "out")
    return cells()


def with_numbers(lines, form):
    """The lines with each cell that has a decimal point written in another form."""

    def written(cell):
        try:
            return form(float(cell)) if "." in cell else cell
        except ValueError:
            return cell

    return [list(map(written, line)) for line in lines]


@pytest.mark.first_is_quick
@pytest.mark.parametrize("place", [0, 5, 1000])
@pytest.mark.parametrize(
    "column",
    [
        ["remark", "looks good", ""],
        ["", "0", "1"],
        ["=twice", "=2*A2", "-1"],
        ["remark", 'two\nlines, "quoted"', "'é "],
    ],
)
def test_a_users_column_stays_with_its_rows(place, column, ran):
    lines = finished()
    save([*line[:place], own, *line[place:]] for line, own in zip(lines, column, strict=True))
    for _ in range(2):
        header, *rows = finished(LONGER)
        own, depth = header.index(column[0]), header.index("depth")
        assert {row[depth]: row[own] for row in rows} == {"1": column[1], "2": column[2], "3": ""}
    assert len(ran) == 3


def test_columns_with_one_name_or_with_one_of_ours_are_all_kept():
    header, *rows = finished()
    save([[*header, "", "", "fidelity"], *([*row, "a", "b", "c"] for row in rows)])
    assert [line[-3:] for line in finished(LONGER)[:2]] == [["", "", "fidelity"], ["a", "b", "c"]]


def test_a_last_row_with_no_line_end_is_kept(ran):
    before = finished()
    RESULTS.write_text(RESULTS.read_text().rstrip("\n"))
    assert (finished(GRID | {"depth": [1]}), len(ran)) == (before, 2)


def test_a_last_row_that_was_cut_off_is_run_again(ran):
    finished()
    RESULTS.write_text(RESULTS.read_text()[:-60])
    assert (len(finished()), len(ran)) == (3, 3)


@pytest.mark.parametrize(
    ("digits", "how"),
    [
        (15, {"encoding": "utf-8-sig"}),
        (10, {"quoting": csv.QUOTE_ALL}),
        (15, {"encoding": "utf-16"}),
        (15, {"lineterminator": "\r"}),
    ],
)
def test_rows_that_a_spreadsheet_saved_are_not_repeated(digits, how, ran):
    lines = finished()
    assert repr(math.pi / 2) in lines[1]
    save(with_numbers(lines, lambda number: f"{number:.{digits}g}"), **how)
    assert (len(finished(LONGER)), len(ran)) == (4, 3)


def test_rounded_rows_are_not_repeated_after_a_sweep_of_another_grid(ran):
    save(with_numbers(finished(), lambda number: f"{number:.15g}"))
    finished(GRID | {"kick": 1.0})
    assert (len(finished()), len(ran)) == (5, 4)


def test_rows_that_pandas_saved_are_not_repeated(ran):
    """It adds an index with no name, and makes floats of whole numbers in a column with gaps."""
    model = {"n": 3, "t": 1, "readout_size": 2, "method": "bell", "instances": 1}
    finished(model)
    header, *rows = finished()
    gaps = {place for row in rows for place, cell in enumerate(row) if not cell}
    floats = [
        [
            f"{cell}.0" if cell.isdecimal() and place in gaps else cell
            for place, cell in enumerate(r)
        ]
        for r in rows
    ]
    assert floats != rows
    save([["", *header], *([number, *row] for number, row in enumerate(floats))])
    assert (len(finished(LONGER)), len(ran)) == (5, 4)


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("separator", [";", "\t"])
def test_another_separator_is_refused_for_that_cause(separator, quoting):
    lines = with_numbers(finished(), lambda number: repr(number).replace(".", ","))
    save(lines, delimiter=separator, quoting=quoting)
    before = RESULTS.read_bytes()
    with pytest.raises(cc.InputError, match="separated by"):
        cc.run_sweep(GRID, "out")
    assert RESULTS.read_bytes() == before


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("summary.csv", b"sample,yield\nA,0.93\n"),
        ("summary.csv", b"\nnotes\n"),
        ("summary.csv", b"\xff\x00\x80"),
        ("fidelity.png", b"a figure of the user's"),
    ],
)
def test_a_file_that_no_sweep_wrote_is_refused_before_any_work(name, content, ran):
    Path("out").mkdir()
    Path("out", name).write_bytes(content)
    with pytest.raises(cc.InputError, match=name):
        cc.run_sweep(GRID, "out")
    assert (Path("out", name).read_bytes(), ran) == (content, [])


def test_a_summary_with_a_users_column_is_refused():
    finished()
    summary = Path("out/summary.csv")
    edited = summary.read_text().replace("\n", ",remark\n")
    summary.write_text(edited)
    with pytest.raises(cc.InputError, match=r"summary\.csv"):
        cc.run_sweep(GRID, "out")
    assert summary.read_text() == edited


def test_a_remark_in_the_last_cell_of_a_file_with_no_line_end_is_kept():
    header, *rows = finished()
    save([[*header, "remark"], rows[0], [*rows[1], "odd"]])
    RESULTS.write_text(RESULTS.read_text().rstrip())
    assert [line[-1] for line in finished(LONGER)] == ["remark", "", "odd", ""]


def test_a_remark_stays_when_its_row_is_run_again(ran):
    header, *rows = finished()
    rows[0][header.index("status")] = "failed"
    save([[*header, "remark"], *([*row, "odd"] for row in rows)])
    cc.run_sweep(GRID, "out", retry_failed=True)
    assert ([row["remark"] for row in table()], len(ran)) == (["odd", "odd"], 3)


def test_a_users_row_of_means_is_refused_and_kept():
    lines = finished()
    for end in ("\n", ""):
        save([*lines, ["mean", "=AVERAGE(B2:B3)"]])
        RESULTS.write_text(edited := RESULTS.read_text().rstrip() + end)
        with pytest.raises(cc.InputError, match="line 4"):
            cc.run_sweep(LONGER, "out")
        assert RESULTS.read_text() == edited


def test_a_second_sweep_is_refused_while_the_first_runs(monkeypatch):
    other, run_here = GRID | {"n": 4}, run.run_locally

    def interrupted(*arguments):
        for result in run_here(*arguments):
            with pytest.raises(cc.RunError, match="another run is using it"):
                cc.run_sweep(other, Path("out").resolve())
            yield result

    monkeypatch.setattr(run, "run_locally", interrupted)
    finished()
    monkeypatch.setattr(run, "run_locally", run_here)
    finished(other)
    assert [row["n"] for row in table()] == ["3", "3", "4", "4"]


@pytest.mark.parametrize(("method", "apart"), [("bell", False), ("robust", True)])
def test_rows_of_an_earlier_learner_are_averaged_apart(method, apart):
    grid = {"n": 2, "t": 0, "readout_size": 2, "method": method, "instances": 1}
    header, row = finished(grid)
    save([header, ["3", *row[1:]]])
    for _ in range(2):
        finished(grid | {"instances": 3})
        counts = sorted(point["instances"] for point in table("summary"))
        assert counts == (["1", "2"] if apart else ["3"])
