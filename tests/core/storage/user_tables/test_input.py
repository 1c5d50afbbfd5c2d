"""Tables, lists and counts as users and their tools write them."""

import copy
import itertools
import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest

from evo_core import InputError, Simulation, predict, sweep
from evo_core.experiments import read_points
from evo_core.storage.user_tables import read_changes
from evo_core.storage.user_tables.reading import read_table
from support.helpers import ROOT, assert_refused, assert_same, read_csv
from support.open_document import write_sheet

INPUTS = ROOT / "tests/inputs"
POINTS = [[4, 0.008, 0.1], [2, 0.016, 0.2]]
FRAME = pd.DataFrame(POINTS, columns=["K", "ds", "dg"])


def points(path):
    return [[point[name] for name in ("K", "ds", "dg")] for point in read_points(path)[0]]


@pytest.mark.parametrize("case", read_csv(INPUTS / "expected.csv"), ids=lambda case: case["file"])
def test_the_sample_files(case):
    assert points(INPUTS / case["file"]) == [
        list(map(float, point.split())) for point in case["points"].split(";")
    ]


WRITERS = {
    **{f"pandas {sep!r}": lambda path, sep=sep: FRAME.to_csv(path, sep=sep) for sep in ",; \t"},
    "pandas, printed": lambda path: path.write_text(FRAME.to_string()),
    "pandas, printed bare": lambda path: path.write_text(FRAME.to_string(index=False)),
    "pandas, a workbook": lambda path: FRAME.to_excel(path, engine="openpyxl", startrow=2, startcol=1),
    "NumPy": lambda path: np.savetxt(path, POINTS, header="K and ds and dg\nK ds dg", footer="end"),
    "NumPy, tabs under spaces": lambda path: np.savetxt(path, POINTS, header="K ds dg", delimiter="\t"),
    "NumPy, commas under spaces": lambda path: np.savetxt(path, POINTS, header="K ds dg", delimiter=","),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_tables_as_libraries_write_them(writer, home):
    WRITERS[writer](home / "p.xlsx")
    assert points(home / "p.xlsx") == POINTS


@pytest.mark.parametrize(
    "text",
    [
        "% K ds dg\n 4 8e-03 0.1\n% 8 1 1\n 2 0.016 0.2",
        '# K\tds\tdg\n4\t0.008\t0.1 # the 3" one\n\n\n2\t0.016\t0.2',
        "# columns: K ds dg\n4 0.008 0.1 # first\n2 0.016 0.2",
        '# my "K ds dg\n# K ds dg\nK ds dg\n4 0.008 0.1\n#8 1 1\n2 0.016 0.2',
        '"K","ds","dg"\n"1",4,0.008,0.1\n"7",2,0.016,0.2',
        '"";"K";"ds";"dg"\n"1";4;0,008;0,1\n"2";2;0,016;0,2',
        "K ds dg\nlow 4 0.008 0.1\nhigh 2 0.016 0.2",
        "#,K,ds,dg\n1,4,0.008,0.1\n2,2,0.016,0.2",
        "# K ds dg\n1 4 0.008 0.1\n2 2 0.016 0.2",
        "K ds dg note\n4 0.008 0.1 fine\n2 0.016 0.2",
        'K,ds,dg,note\n4,0.008,0.1,"two\n# lines"\n2,0.016,0.2,',
    ],
)
def test_tables_from_octave_gnuplot_r_and_by_hand(text, home):
    (home / "p").write_text(text)
    assert points(home / "p") == POINTS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("K ds dg\n4 1 0.1 200", "row 2: .* two ways"),
        ("# K ds dg\n4 1 0.1 200\n2 1 0.1 300", "row 2: .* two ways"),
        ("K ds dg\n1 4 0.008 0.1\n2 2 0.008 0.1", "two ways"),
        ("name K ds dg N\n4 1 0.1 200", "row 2: it has fewer cells"),
        ("K,ds,dg\n#N/A,1,1", "row 2: K must be .*#N/A"),
        ('K,ds,dg,note\n4,1,1,"open\n2,1,1,', "row 2: a quotation mark"),
        ("4 0.008 0.1\n# K ds dg\n2 1 1", "no header"),
        ("K,ds,dg\n7.99,1,1", "K must be a whole"),
    ],
)
def test_what_could_be_misread_is_refused(text, words, home):
    (home / "p").write_text(text)
    with pytest.raises(InputError, match=words):
        read_points(home / "p")


def test_workbooks_that_are_ambiguous_or_vast(home):
    book = openpyxl.Workbook()
    book.save("p.xlsx")
    with pytest.raises(InputError, match="no header"):
        read_points(home / "p.xlsx")
    for name in "ab":
        sheet = book.create_sheet(name)
        for row in (["K", "ds", "dg"], *POINTS):
            sheet.append(row)
    book.save("p.xlsx")
    with pytest.raises(InputError, match="sheets 'a' and 'b'"):
        read_points(home / "p.xlsx")
    book["a"]["XFD1048576"] = 1
    book.save("p.xlsx")
    with pytest.raises(InputError, match="over 2,000,000 cells"):
        read_points(home / "p.xlsx")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("sweep --out a --dg 0,02", "write 0.02"),
        ("sweep --out a --ds 0,01:0,04:4", "write 0.01:0.04:4"),
        ("sweep --out a -K 1,000", "write 1000"),
        ("run --dg 0,02", "use a point: 0.02"),
        ("run --steps 1,00", "--steps must be"),
        ("run -k 3", "Did you mean -K?"),
        ("run -k3", "Did you mean -K?"),
        ("--K=3", "Did you mean -K?"),
        ("theory -ds 1", "Did you mean --ds?"),
        ("run --max_species 9", "Did you mean --max-species?"),
    ],
)
def test_slips_get_what_was_meant(cli, command, words):
    assert_refused(cli(command), words)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("-K 2 -K 4", "write -K 2,4"),
        ("--dg 0.1:0.1:5", "5 values are only 1"),
        ("-K 2:3:4", "4 values are only 2"),
        ("--params p.csv", "3 points are only 2"),
        ("--dg 0,5", "is two values"),
    ],
)
def test_fewer_points_than_were_typed_get_a_warning(cli, home, flags, words):
    (home / "p.csv").write_text("K,ds,dg\n2,1,1\n3,1,1\n2,1.0,1")
    code, _, err = cli(f"sweep --out a --steps 9 --replicates 1 {flags}")
    assert code == 0 and words in err


def test_lists_that_only_look_like_decimal_commas_pass_quietly(cli):
    assert (
        cli("sweep --out a --steps 9 --replicates 1 --ds 0,0.02,1e-3,05 --dg 0,1 -K 8,09")[2].count("\n") == 1
    )


def test_counts_are_read_as_they_are_printed(cli):
    assert "t = 12,500," in cli("run --steps 12.5k --n0 1,000 --max-species 1M")[1]
    assert Simulation(max_species="1,250,000").parameters == Simulation(max_species="1.25M").parameters


def test_numpy_and_pandas_values():
    run = Simulation(K=np.array(4), dg=np.array(0.5), noise=np.array("gaussian"), seed=np.array(2**63, "u8"))
    assert_same(run.advance(np.array(9.0)), Simulation(dg=0.5, noise="gaussian", seed=2**63).advance(9))
    np.testing.assert_array_equal(predict().density(pd.Series([0.2, 0.5])), predict().density([0.2, 0.5]))


@pytest.mark.parametrize("engine", ["dense", "tiered"])
@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda run: pickle.loads(pickle.dumps(run))])
def test_every_kind_of_copy_is_independent(engine, duplicate):
    run = Simulation(seed=1, engine=engine).advance(500)
    other = duplicate(run).advance(500)
    assert run.t == 500
    assert_same(run.advance(500), other)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("formula", "row 3: K is a formula with no saved value; open"),
        ("error", "row 3: K is the error #DIV/0!"),
    ],
)
def test_a_workbooks_row_that_only_looks_empty_is_refused(cli, name, words):
    assert_refused(cli("sweep --out a --params", INPUTS / f"params-{name}-row.xlsx"), words)


def test_errors_in_a_column_that_is_ignored_do_no_harm(home):
    book = openpyxl.Workbook()
    for row in (["K", "ds", "dg", "ratio"], *POINTS, [None, None, None, "#DIV/0!"]):
        book.active.append(row)
    book.save("p.xlsx")
    assert points(home / "p.xlsx") == POINTS


def ods(path, *rows):
    """Write an OpenDocument sheet. Each row is its attributes and its cells' XML."""

    def row(attributes, *cells):
        plain = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        own = "".join(cell if "<" in str(cell) else plain.format(cell) for cell in cells)
        return f"<table:table-row {attributes}>{own}</table:table-row>"

    body = row("", "K", "ds", "dg") + "".join(row(*each) for each in rows)
    return write_sheet(path, body)


def test_open_document_sheets_show_their_errors_and_hidden_rows_too(home):
    error = (
        '<table:table-cell table:formula="of:=1/0" office:value-type="string" office:string-value="" '
        'calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>'
    )
    for cell, words in (
        (error, "the error #DIV/0!"),
        ('<table:table-cell table:formula="of:=1"/>', "a formula"),
    ):
        with pytest.raises(InputError, match=f"row 3: K is {words}"):
            read_points(ods(home / "p.ods", ("", *POINTS[0]), ("", cell, cell, cell)))
    rows, (remark,) = read_points(
        ods(home / "p.ods", ("", *POINTS[0]), ('table:visibility="collapse"', *POINTS[1]))
    )
    assert len(rows) == 2 and remark.endswith("hidden, and are used all the same: 3")


@pytest.mark.parametrize("error", ["#WERT!", "#NV", "#¡REF!", "#SPILL!"])
def test_a_row_of_errors_in_any_language_is_no_comment(home, error):
    (home / "p").write_text(f"K;ds;dg\n#NOTE! a comment\n4;1;1\n{error};{error};{error}", "utf-8")
    with pytest.raises(InputError, match="row 4: K must be"):
        read_points(home / "p")


def test_a_percentage_is_a_share():
    assert read_points(INPUTS / "params-percent.csv")[0][0]["rewire"] == 0.25
    with pytest.raises(InputError, match="dg must be"):
        Simulation(dg="2%")


@pytest.mark.parametrize(
    ("name", "row"), [("grouped-digits", (10**6, "cull", 0.125)), ("windows-1252", (2000, "cull", 0.5))]
)
def test_changes_files_from_european_spreadsheets(name, row):
    assert read_changes(INPUTS / f"changes-{name}.csv")[0].rows == (row,)


@pytest.mark.parametrize(
    "t", ["1 000 000", "1\u202f000\u202f000", "1'000'000", "1.000.000,00", "1,000,000.0"]
)
def test_every_way_to_group_digits(home, t):
    (home / "c").write_text(f"t;parameter;new\n{t};K;3", "utf-8")
    assert read_changes(home / "c")[0].last_step == 10**6


WARNED = [
    ({"params": INPUTS / "params-hidden-row.xlsx"}, "hidden, and are used all the same: 3"),
    ({"params": INPUTS / "params-typo.csv"}, "treshold (did you mean threshold?)"),
    ({"dg": "0.1:0.1:5"}, "5 values are only 1"),
    ({"dg": "0,5"}, "is two values"),
    ({"params": "twice.csv"}, "2 points are only 1"),
    ({"changes": "late.csv"}, "Ignoring these columns: why"),
    ({"changes": "late.csv"}, "t = 99 on come after"),
    ({"noise": "exponential"}, "The engine stays dense"),
    ({"precision": "1%"}, "runs stopped short"),
]


@pytest.mark.parametrize(("values", "words"), WARNED)
def test_python_warns_of_whatever_the_command_does(cli, home, values, words):
    (home / "twice.csv").write_text("K,ds,dg\n2,1,1\n2,1,1")
    (home / "late.csv").write_text("t,parameter,new,why\n99,K,3,")
    ((name, value),) = values.items()
    assert words in cli(f"sweep --steps 9 --out a --{name}", value)[2]
    with pytest.warns(RuntimeWarning) as caught:
        sweep(steps=9, **values)
    assert any(words in str(each.message) and each.filename == __file__ for each in caught)


def test_a_schedule_warns_too(home):
    (home / "c.csv").write_text("t,parameter,new,why\n99,floor,3,")
    with pytest.warns(RuntimeWarning) as caught:
        Simulation().schedule("c.csv")
    assert [str(each.message)[:15] for each in caught] == ["c.csv: Ignoring", "floor does noth"]


@pytest.mark.parametrize(
    ("flag", "header", "row"), [("changes", "t;parameter;new", "5;K;3"), ("params", "K;ds;dg", "2;1;1")]
)
@pytest.mark.parametrize("end", ["\n", "\r"])
def test_a_file_of_too_many_rows_is_refused_before_they_are_parsed(
    cli, home, monkeypatch, flag, header, row, end
):
    (home / "f").write_text(header + f"{end}{row}" * 200_000)
    monkeypatch.setattr("csv.reader", None)
    assert_refused(cli(f"sweep --out a --{flag} f"), "too many rows; the limit is")


@pytest.mark.parametrize("name", ["f.csv", "f.xlsx"])
def test_a_table_may_have_just_as_many_rows_as_the_limit(home, name):
    path, names = home / name, list(FRAME)
    (FRAME.to_csv if name == "f.csv" else FRAME.to_excel)(path, index=False)
    assert len(read_table(path, names, names, most_rows=2).rows) == 2
    with pytest.raises(InputError, match="too many rows; the limit is 1"):
        read_table(path, names, names, most_rows=1)


def test_a_cell_too_long_to_read_gets_one_line(cli, home):
    (home / "f").write_text(f'K,ds,dg,note\n4,0.1,0.1,"{"x" * 200_000}"')
    assert_refused(cli("sweep --out a --params f"), "field larger than")


def test_endless_rows_from_python_are_refused():
    with pytest.raises(InputError, match="limit is 100,000"):
        Simulation().schedule(itertools.repeat((5, "K", 3)))
    with pytest.raises(InputError, match="limit of 10,000"):
        sweep(params=itertools.repeat({"K": 3}))
