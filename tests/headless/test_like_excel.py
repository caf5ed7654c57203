"""Workbooks as Excel stores them, and formulas on which the engine alone differs from Excel."""

import datetime
import io
import json
import math
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

import levy_xl as lx
from levy_xl.headless.calculator import evaluate_formula
from levy_xl.headless.recalc import recalculate
from tests.headless import libreoffice
from tests.headless.test_recalc import edited, one
from tests.support import values_of

pytestmark = pytest.mark.filterwarnings("ignore:Workbook contains no default style")
DATA = Path(__file__).parents[1] / "data"
MODEL = lx.model_from_moments("NIG", 0.2, -0.5, 8)
SHEET = "xl/worksheets/sheet1.xml"


def saved(name):
    result = recalculate((DATA / "saved_workbooks" / f"{name}.xlsx").read_bytes())
    return (
        values_of(result.content).active,
        result.errors,
        zipfile.ZipFile(io.BytesIO(result.content)),
    )


def test_an_array_that_depends_on_today():
    sheet, errors, parts = saved("spill_from_today")
    days = (datetime.date(2027, 4, 23) - datetime.date.today()).days  # C2 is that day
    if days >= 0:
        expected = lx.price(MODEL, 100, [90, 100, 110], days / 365)
        assert ([cell.value for cell in sheet["B"][1:]], errors) == (pytest.approx(expected), [])
    assert not any("#SPILL!" in error for error in errors)
    assert b"</v><f" not in parts.read(SHEET)
    assert not any(b"calcChain" in parts.read(name) for name in parts.namelist())


def test_dates_from_1904():
    sheet, errors, _ = saved("dates_1904")
    assert ([sheet[cell].value for cell in ("B4", "B5", "B6")], errors) == ([2025, 44538, 0], [])


def test_merged_cells_block_a_spill():
    sheet, (error,), _ = saved("spill_over_merged")
    assert (error[:18], sheet["B4"].value) == ("Sheet1!B2: #SPILL!", None)


def test_a_stored_zero_does_not_make_a_spill():
    sheet, errors, _ = saved("stored_zero")
    assert (sheet["B3"].value, errors) == (None, [])


def test_a_shared_formula_with_a_lost_reference():
    errors = saved("shared_formula_ref")[1]
    assert [error[:16] for error in errors] == ["Sheet1!B2: #REF!", "Sheet1!B3: #REF!"]


def test_a_name_of_a_name():
    sheet, errors, parts = saved("name_of_a_name")
    assert (sheet["A2"].value, errors) == (2, [])
    assert b"Cover!p" in parts.read("xl/workbook.xml")


def test_table_references():
    sheet, errors, _ = saved("table_references")
    book = lx.book_rmse(MODEL, 100, [(1, "call", 100, 0.25), (-2, "put", 95, 0.5)])
    found = [sheet[f"J{row}"].value for row in (1, 2, 10, 4, 5, 6, 7)]
    assert found == pytest.approx([book, book, book, 2, 100, "qty", 195.75])
    assert [error[:9] for error in errors] == ["Sheet1!J9"]  # it leaves out the header
    assert one("=SUM(Deals[[#This Row],[q]:[q]])") == (4, [])


@pytest.mark.parametrize(("name", "marked"), [("data_table", True), ("stored_zero", False)])
def test_excel_recalculates_what_we_give_up_on(name, marked):
    assert (b'fullCalcOnLoad="1"' in saved(name)[2].read("xl/workbook.xml")) == marked


@pytest.mark.parametrize("call", ["INDEX({},2,2)", 'VLOOKUP("vol",{},2,FALSE)'])
def test_a_lookup_in_a_failed_call_keeps_its_reason(call):
    ((error,),) = evaluate_formula(call.format('LEVY_MODEL_INFO("BS(sigma=20)")'))
    assert (error.code, "is 20" in error.reason) == ("#NUM!", True)


def test_functions_agree_with_libreoffice_or_are_refused(tmp_path):
    libreoffice.write_cases(tmp_path / "cases.xlsx")
    ours = libreoffice.results(
        io.BytesIO(recalculate((tmp_path / "cases.xlsx").read_bytes()).content)
    )
    expected = json.loads(libreoffice.STORED.read_text())
    # LibreOffice counts a day too few from 15 February: these are 112 and 180 days of 30/360.
    expected["=ACCRINT(45337,45519,45450,0.05,1000,2,0)"] = 50 * 112 / 360
    expected["=ACCRINTM(45337,45519,0.05,1000,0)"] = 50 * 180 / 360
    refused = [formula for formula, value in ours.items() if value == "#NAME?"]
    may_be_refused = (
        "=MOD(",
        "=QUOTIENT(",
        "=PRICE(",
        "=YIELD(",
        "=DURATION",
        "=MDURATION",
        "=COUP",
    )
    assert all(formula.startswith(may_be_refused) for formula in refused)
    assert len(refused) <= 106
    for formula, value in ours.items():
        wanted = "#NAME?" if formula in refused else expected[formula]
        close = wanted if isinstance(wanted, str) else pytest.approx(wanted, rel=1e-8, abs=1e-12)
        assert value == close, formula


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=AND(Z9=0,Z9=Y9,Z9=FALSE,Z9=T(1))", True),
        ("=SUMPRODUCT(--(A1:A3*0.1=0.3))", 1),
        ("=A1=1=TRUE", True),
        ("=SUM(FLOOR(A1:A3*1.15,0.05))", 6.9),
        ("=MOD(7,-2)+MOD(5.5,2)+QUOTIENT(-7,2)", -2.5),
        ("=_xlfn.FLOOR.MATH(-2.5,,1)", -2),
        ("=_xlfn.FORMULATEXT(C2)", "=FORMULATEXT(C2)"),
    ],
)
def test_the_corrections_leave_the_rest_alone(formula, expected):
    assert one(formula) == (pytest.approx(expected), [])


def test_a_refusal_is_not_hidden():
    assert "recalculate in Excel" in one("=IFERROR(MOD(1.15,0.05),0)")[1][0]


def test_a_long_array_is_taken_in_batches():
    expected = sum(math.tanh(k / 1e4) for k in range(1, 4501))
    assert evaluate_formula("=SUM(TANH(SEQUENCE(4500)/1e4))") == [[pytest.approx(expected)]]


def test_a_value_that_differs_from_excels_is_told(cli, tmp_path):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        formulas = ["=2+2", "=3+3", "=TODAY()", "=A3+1", "=LEN(LEVY_VERSION())", "=SUM(A4:A5)"]
        for row, formula in enumerate(formulas):
            sheet.write_formula(row, 0, formula, None, 6)
    assert recalculate(buffer.getvalue()).warnings == []  # the file disowns its values
    content = edited(buffer.getvalue(), "xl/workbook.xml", b' fullCalcOnLoad="1"', b"")
    (tmp_path / "in.xlsx").write_bytes(content)
    code, printed = cli("recalc", "in.xlsx", "-o", "out.xlsx")
    assert (code, printed.count("Warning"), "Sheet1!A1: differs" in printed) == (0, 1, True)
