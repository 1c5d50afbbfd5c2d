"""A missing, merged, uncomputed or ambiguous cell never turns into a default or another number."""

import re
import struct
import zipfile

import openpyxl
import pandas as pd
import pytest
from openpyxl.worksheet.formula import ArrayFormula

from evo_core import InputError, Simulation, sweep
from evo_core.experiments import read_points
from evo_core.experiments.sweeps.points import values_of
from evo_core.storage.user_tables import read_changes
from evo_core.storage.user_tables.changes_file import plan_from
from support.helpers import ROOT, assert_refused
from support.open_document import write_sheet

INPUTS = ROOT / "tests/inputs"
HEADER = ["K", "ds", "dg", "dies"]
RULE = "u < 0.002"


def column(path, name):
    return [point[name] for point in read_points(path)[0]]


def refusal(words):
    return pytest.raises(InputError, match=re.escape(words))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("params-uncomputed-zero.xlsx", "row 3: ds is a formula with no saved value; open the file in a"),
        ("params-uncomputed.xls", "row 2: dies is a formula with no saved value"),
        ("params-error.xls", "row 2: dies is the error #DIV/0!"),
        ("params-repeated-error.ods", "row 2: dies is the error #DIV/0!"),
        ("params-thousands.tsv", "row 2: a is '2,500', which could be read in two ways; write 2.5 or 2500"),
        ("params-comma-in-formula.csv", "for decimals use a point: 0.002"),
        ("changes-short-row.csv", "row 3: new is empty or misplaced: the row has only 3 of the header's 4"),
    ],
)
def test_sample_files_that_are_refused(cli, name, words):
    flag = name.partition("-")[0]
    assert_refused(cli(f"sweep --steps 9 --out a --{flag}", INPUTS / name), words)


# Workbooks.


def xlsx(path, rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for area in merged:
        book.active.merge_cells(area)
    book.save(path)
    return path


def ods(path, rows):
    """Write an OpenDocument sheet. A cell is a number, text, or its own XML."""

    def cell(value):
        if not isinstance(value, str):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        return value if value.startswith("<") else ods_cell('office:value-type="string"', value)

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    return write_sheet(path, body)


def ods_cell(attributes, text="", tag="table-cell"):
    paragraph = f"<text:p>{text.replace('<', '&lt;')}</text:p>" if text else ""
    return f"<table:{tag} {attributes}>{paragraph}</table:{tag}>"


def with_xlsb_records(path, *, before_end=b"", after_end=b""):
    """A copy of the sample xlsb file, with more records before and after the end of its cells."""
    end_of_cells = b"\x92\x01\x00"
    with zipfile.ZipFile(INPUTS / "params-plain.xlsb") as source, zipfile.ZipFile(path, "w") as copy:
        for name in source.namelist():
            data = source.read(name)
            if name == "xl/worksheets/sheet1.bin":
                assert data.count(end_of_cells) == 1
                data = data.replace(end_of_cells, before_end + end_of_cells + after_end)
            copy.writestr(name, data)
    return path


@pytest.mark.parametrize("name", ["params-merged-cells.xlsx", "params-merged-cells.xls"])
def test_a_merged_cell_belongs_to_every_row_that_it_covers(name):
    assert column(INPUTS / name, "dies") == [RULE] * 3
    assert column(INPUTS / name, "ds") == [0.008, 0.016, 0.032]


def test_a_hidden_row_of_an_xls_file_gets_a_remark():
    (remark,) = read_points(INPUTS / "params-merged-cells.xls")[1]
    assert remark.endswith("hidden, and are used all the same: 3")


def test_a_merged_cell_of_an_ods_file_hides_what_was_left_under_it(home):
    rows = [
        HEADER,
        [4, 0.1, 0.1, ods_cell('office:value-type="string" table:number-rows-spanned="3"', RULE)],
        [4, 0.2, 0.1, ods_cell("", tag="covered-table-cell")],
        [4, 0.3, 0.1, ods_cell('office:value-type="string"', "f1 > 2", tag="covered-table-cell")],
    ]
    assert column(ods(home / "p.ods", rows), "dies") == [RULE] * 3


def test_an_xlsb_file_shows_its_merged_cells_and_errors(home):
    assert column(INPUTS / "params-plain.xlsb", "dies") == [RULE, "", ""]
    merge_d2_to_d4 = b"\xb0\x01\x10" + struct.pack("<4I", 1, 3, 3, 3)
    assert column(with_xlsb_records(home / "p.xlsb", after_end=merge_d2_to_d4), "dies") == [RULE] * 3
    error_in_column_d = b"\x03\x09" + struct.pack("<IIB", 3, 0, 0x2A)
    with refusal("row 4: dies is the error #N/A"):
        read_points(with_xlsb_records(home / "p.xlsb", before_end=error_in_column_d))


def test_rows_and_columns_that_are_merged_only_for_their_looks_count_once(home):
    rows = [["t", "parameter", "new"], [5, "cull", 0.5], [], [9, "K", 3]]
    path = xlsx(home / "c.xlsx", rows, merged=["A2:A3", "B2:B3", "C1:D1", "C2:D3", "C4:D4"])
    assert read_changes(path)[0].rows == ((5, "cull", 0.5), (9, "K", 3))


def test_changes_can_share_a_merged_step_and_a_merged_formula(home):
    rows = [["t", "parameter", "new"], [5, "dies", RULE], [None, "splits"]]
    path = xlsx(home / "c.xlsx", rows, merged=["A2:A3", "C2:C3"])
    assert read_changes(path)[0].rows == ((5, "dies", RULE), (5, "splits", RULE))


@pytest.mark.parametrize(
    ("rows", "merged", "words"),
    [
        ([["K", "ds", "dg", "note", "dies"], [4, 1, 1, "#REF!"]], ["D2:E2"], "row 2: dies is the error"),
        ([["K", "ds", "dg", '="dies"'], [4, 1, 1, RULE]], [], "row 1: a heading is a formula with no saved"),
        (
            [["K", "ds", "dg", "note", "dies"], [4, 1, 1, ArrayFormula("D2:E2", "=G2:H2")]],
            [],
            "row 2: dies is a formula with no saved value",
        ),
        ([[*HEADER, "a"], [4, 0.1, 0.1, "n > a", "2,500"]], [], "write 2.5 or 2500"),
    ],
)
def test_xlsx_cells_that_are_refused(home, rows, merged, words):
    with refusal(words):
        read_points(xlsx(home / "p.xlsx", rows, merged))


def test_a_calculated_zero_is_used(home):
    with (
        zipfile.ZipFile(INPUTS / "params-uncomputed-zero.xlsx") as source,
        zipfile.ZipFile(home / "p.xlsx", "w") as copy,
    ):
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(b' fullCalcOnLoad="1"', b""))
    assert column(home / "p.xlsx", "ds") == [0.008, 0, 0]


def test_a_true_number_in_a_workbook_is_never_ambiguous(home):
    assert column(xlsx(home / "p.xlsx", [["K", "ds", "dg"], [4, "0,1", 2.125]]), "dg") == [2.125]


@pytest.mark.parametrize(
    ("attributes", "text", "words"),
    [
        (
            'table:formula="of:=1/0" office:value-type="float" office:value="0"',
            "#DIV/0!",
            "the error #DIV/0!",
        ),
        ('table:formula="of:=B2" office:value-type="float" office:value="0"', "Err:522", "the error Err:522"),
        ('table:formula="of:=B2" office:value-type="float" office:value="0"', "", "a formula with no saved"),
        ("", "0.1", "text that was saved with no type"),
    ],
)
def test_ods_cells_that_are_refused(home, attributes, text, words):
    with refusal(f"row 2: dg is {words}"):
        read_points(ods(home / "p.ods", [["K", "ds", "dg"], [4, 0.1, ods_cell(attributes, text)]]))


def test_a_formula_that_is_only_under_old_gets_a_remark(home):
    rows = [["t", "parameter", "old", "new"], [5, "dies", RULE], [6, "dies", None, RULE], [7, "dies", RULE]]
    (remark,) = read_changes(xlsx(home / "c.xlsx", rows))[1]
    assert "row 2 has a formula under old and none under new" in remark
    with pytest.warns(RuntimeWarning, match="change 2 has a formula under old and none under new"):
        Simulation().schedule(pd.read_csv(INPUTS / "changes-short-row.csv"))
    assert not plan_from([(5, "dies", RULE, "")])[1]


# Text.


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("K,ds,dg,dies\n4,0.1,0.1", "row 2: dies is empty or misplaced"),
        ("K\tds\tdg\tnote\tdies\n4\t0.1\t0.1\tu < 0.5", "row 2: dies is empty or misplaced"),
        ("K,ds,dg,dies\n4,0.1,0.1,u < min(f1, f2)", 'at a comma; put the whole formula in "double quotes"'),
        ("K,ds,dg,dies,note\n4,0.1,0.1,u < min(f1, f2)", 'put the whole formula in "double quotes"'),
        ("K;ds;dg;dies\n4;0,1;0,1;u < min(f1; f2)", "separate a function's values with commas"),
        ("K ds dg dies\n4 0.1 0.1 u < 0.5", 'put each formula in "double quotes"'),
        ("K,ds,dg\n4,0.1,0.1,0.5", "name every column"),
        ("K,ds,dg\n4,0,1,0,5", "with decimal commas, separate cells with ;"),
        ("K,ds,dg,note\n4,1,0,02", "'0,02', could be one number or two"),
        ("K,ds,dg,dies,note\n4,0.1,0.1,u < 0,002", "'u < 0,002', could be one number or two"),
        ("K,ds,dg,dies\n4,0.1,0.1,u < 5 % or f1 > 1", "write 5% as 0.05"),
        ("K,ds,dg,dies\n4,0.1,0.1,n > 1000 % 7", "write mod(x, y)"),
        ("K ds dg dies\n4 0.1 0.1 u<5 %", "write 5% as 0.05"),
        ("K\tds\tdg\tdies\ta\n4\t0,1\t0,1\tn > a\t2.500", "write 2.5 or 2500"),
        ("K;ds;dg;dies;a\n4;0,1;0,1;n > a;-2.125", "write -2.1250 or -2125"),
        ("K\tds\tdg\tdies\ta\n4\t1\t1\tn > a\t2,500", "write 2.5 or 2500"),
        ('K,ds,dg\n"2,000",0.1,0.1', "write 2 or 2000"),
    ],
)
def test_params_text_that_is_refused(home, text, words):
    (home / "p").write_text(text)
    with refusal(words):
        read_points(home / "p")


@pytest.mark.parametrize(
    ("text", "name", "value"),
    [
        ("K,ds,dg,dies\n4,0.1,0.1,", "dies", ""),
        ("K,ds,dg,note\n4,0.1,0.1", "dg", 0.1),
        ("K,ds,dg,id\n4,0.1,0, 02", "dg", 0),
        ("K,ds,dg,dies\n4,0.1,0.1,f1 > 1 % the paper's", "dies", "f1 > 1"),
        ("K\tds\tdg\tdies\ta\n4\t0,1\t0,1\tn > a\t2,500", "a", 2.5),
        ("K;ds;dg;dies;a\n4;0.1;0.1;n > a;2.500", "a", 2.5),
        ("K,ds,dg,dies,a\n4,1,1,n > a,2.500", "a", 2.5),
        ("K\tds\tdg\n4\t1\t1,250", "dg", 1.25),
        ("K ds dg rewire\n4 0.1 0.1 1 %", "rewire", 0.01),
    ],
)
def test_params_text_that_has_one_reading(home, text, name, value):
    (home / "p").write_text(text)
    assert column(home / "p", name) == [value]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,parameter,new\n500,dies", "row 2: new is empty or misplaced"),
        ("t,parameter,old,new\n500,dg,0,04", "'0,04', could be one number or two"),
        ("t\tparameter\tnew\n500.000\tdg\t0,04", "write 500 or 500000"),
        ("t\tparameter\tnew\n500,000\tdg\t0,04", "write 500 or 500000"),
        ("t\tparameter\tnew\n500.000\tK\t3", "write 500 or 500000"),
        ("t\tparameter\tnew\n5\tdg\t0.04\n6\ta\t2,500", "row 3: a is '2,500'"),
    ],
)
def test_changes_text_that_is_refused(home, text, words):
    (home / "c").write_text(text)
    with refusal(words):
        read_changes(home / "c")


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("t,parameter,old,new\n500,dies,u < 0.5,", (500, "dies", "")),
        ("t,parameter,new,old\n500,K,3", (500, "K", 3)),
        ("t\tparameter\tnew\n500.000\tdg\t0.040", (500, "dg", 0.04)),
        ("t parameter new\n500 cull 1 %", (500, "cull", 0.01)),
    ],
)
def test_changes_text_that_has_one_reading(home, text, row):
    (home / "c").write_text(text)
    assert read_changes(home / "c") == (plan_from([row])[0], [])


# Python, and lists in flags.


def test_a_parameter_in_the_index_of_a_dataframe_is_used():
    frame = pd.DataFrame({"K": [2], "ds": [0.1], "dg": [0.1]}).set_index("K")
    assert sweep(params=frame, steps=9, replicates=1, seed=1).runs[0]["K"] == 2


def test_a_dataframe_with_a_column_twice_is_refused():
    with refusal("two columns for dg"):
        sweep(params=pd.DataFrame([[0.1, 0.2]], columns=["dg", "dg"]), steps=9)


def test_named_tuples_are_read_by_their_names():
    frame = pd.DataFrame({"t": [5], "parameter": ["K"], "new": [3], "old": [4]})
    assert plan_from(frame.itertuples(index=False))[0].rows == ((5, "K", 3),)


def test_text_is_no_row_of_changes():
    with refusal("rows of (t, parameter, new)"):
        plan_from(["5K3"])


def test_a_number_with_two_readings_is_refused_with_both():
    with refusal("for decimals use a point: 2.500, or for thousands write 2500"):
        Simulation(a="2,500")


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a", "1,250,000", "write 1250000"),
        ("a", "1,050", "write 1050 or 1.050"),
        ("K", "1,024", "write 1024"),
    ],
)
def test_a_list_that_is_clearly_one_number_is_refused(name, text, words):
    with refusal(words):
        values_of(name, text, print)


def test_a_list_that_may_be_one_number_gets_a_warning():
    warnings = []
    assert values_of("a", "2,500", warnings.append) == [2, 500]
    assert warnings == ["a: 2,500 is two values, 2 and 500. For one, write 2.500 or 2500."]
