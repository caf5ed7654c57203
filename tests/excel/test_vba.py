"""The built add-in's VBA, run by pyOpenVBA's interpreter against the real server module."""

import re

import pytest
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter import EMPTY, VBAArray, VBAErrorValue, VBAInt, VBAObject, method
from pyopenvba.interpreter._objects import MemberSpec

import levy_xl
from levy_xl.excel import server
from levy_xl.excel.reasons import Place, Reasons
from levy_xl.udfs import FUNCTIONS, CellError
from tests.support import NIG, NIG_CALL

LAUNCHER = """
Public Stand As Object
Public Starts As Long
Public Broken As Boolean
Public Function LevyStartServer() As Object
    Starts = Starts + 1
    If Broken Then Err.Raise 1000, "levy_xl", "Could not create Python process. Access is denied."
    Set LevyStartServer = Stand
End Function
Public Sub LevyStopServer()
    Broken = False
End Sub
Public Sub Attach(ByVal it As Object, ByVal fails As Boolean)
    Set Stand = it
    Broken = fails
End Sub
"""


def to_python(value):
    """As COM and pywin32 deliver it; tests/windows/run checks that with the real ones."""
    if isinstance(value, VBAArray):
        items = [to_python(item) for item in value.items]
        height = value.bounds[0][1] - value.bounds[0][0] + 1
        return (
            tuple(items)
            if value.dimensions == 1
            else tuple(tuple(items[r::height]) for r in range(height))
        )
    if isinstance(value, VBAErrorValue):
        return 0x800A0000 + value.number - 2**32
    return None if value is EMPTY else int(value) if isinstance(value, VBAInt) else value


def to_vba(value):
    if isinstance(value, list):
        items = [to_vba(item) for column in zip(*value, strict=True) for item in column]
        return VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=items)
    return VBAInt(value, "Long") if type(value) is int else value


class Server(VBAObject):
    def __init__(self):
        self.calls, self.dead = [], False

    @method
    def CallUDF(self, module, entry, arguments):
        if self.dead:
            raise VBARuntimeError(462, "The remote server is unavailable")
        assert module == server.__name__
        self.calls.append(to_python(arguments))
        return to_vba(getattr(server, entry)(*self.calls[-1])[0][0])


class Thing(VBAObject):
    """Stands in for an Excel object that the interpreter lacks. Members are values or functions."""

    def __init__(self, kind, **members):
        self.vba_type_name, self.members, self.written = (
            kind,
            {k.lower(): v for k, v in members.items()},
            {},
        )

    def vba_member(self, name):
        return None

    def vba_get(self, name, args=(), named=None):
        if name.lower() not in self.members:
            raise VBARuntimeError(438, f"no member {name}")
        found = self.members[name.lower()]
        return found(*args) if callable(found) else found

    def vba_set(self, name, value, *rest, **more):
        self.written[name] = value

    def vba_iterate(self):
        return iter(self.members["items"])


def cell(formula, error, **more):
    sheet = Thing("Worksheet", Name="Sheet1", Parent=Thing("Workbook", Name="Book1"))
    members = {
        "Formula": formula,
        "HasFormula": True,
        "HasArray": False,
        "Row": VBAInt(2),
        "Column": VBAInt(3),
    }
    made = Thing(
        "Range",
        Value2=VBAErrorValue(error),
        Worksheet=sheet,
        Areas=Thing("Areas", Count=VBAInt(1)),
        **members | more,
    )
    made.members["cells"] = lambda *at: made
    return made


class Excel:
    def __init__(self, sources, broken=False):
        self.app, self.server = ExcelApplication(), Server()
        self.app.add_workbook()
        self.call_from(VBAErrorValue(2023))
        for name, code in (sources | {"LevyLauncher": LAUNCHER}).items():
            if name.startswith("Levy"):
                code = re.sub(r"(?m)^Attribute .*\n", "", code)
                self.app.add_module(
                    code, name=name, kind="class" if name == "LevyConnection" else "standard"
                )
        self.app.run("Attach", self.server, broken)

    def call_from(self, caller):
        host = type(self.app.workbook.vba_get("Application"))
        host._vba_members["caller"] = MemberSpec("Caller", "property", lambda _: caller)
        host._vba_members["calculatefull"] = MemberSpec("CalculateFull", "method", lambda _: EMPTY)

    def do(self, *lines):
        """Runs the lines, and gives the value of the last one."""
        body = "\n".join([*lines[:-1], f"Probe = {lines[-1]}"])
        self.app.add_module(f"Function Probe()\n{body}\nEnd Function", name="Probing")
        return self.app.interpreter.run("Probe")


@pytest.fixture
def excel(sources):
    return Excel(sources)


def test_a_price_with_a_skipped_argument(excel):
    assert excel.do(f'LEVY_VO_PRICE("{NIG}", 100, 100, 1, , 0.05, 0.01)') == pytest.approx(
        NIG_CALL, abs=2e-8
    )
    assert excel.do("LEVY_VERSION()") == levy_xl.__version__
    assert excel.do("Starts") == 1


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name != "LEVY_WHY"])
def test_each_wrapper_passes_its_arguments_in_order(excel, name):
    texts = [f"argument {k}" for k, _ in enumerate(FUNCTIONS[name].parameters)]
    excel.app.interpreter.run(name, texts)
    assert excel.server.calls == [(name, "", tuple(texts))]


def test_omitted_blank_and_error_stay_apart(excel):
    excel.do('Range("A2").Formula = "=1/0"', 'LEVY_MODEL("BS", 0.2, , Range("A1"), Range("A2"))')
    assert excel.server.calls[0][2][2:5] == (-2147352572, None, -2146826281)


def column(top, height):
    """On a sheet that is used from row 3 to 5. Its value is its height."""

    def rows(count):
        return Thing("Range", Count=VBAInt(count, "Long"))

    used = Thing("Range", Row=VBAInt(3), Rows=rows(3))
    return Thing(
        "Range",
        Areas=rows(1),
        Worksheet=Thing("Worksheet", UsedRange=used, Rows=rows(2**20)),
        Row=VBAInt(top),
        Rows=rows(height),
        Value2=float(height),
        Resize=lambda fewer: column(top, int(fewer)),
    )


@pytest.mark.parametrize(
    ("top", "height", "cut", "with_rows_kept"), [(1, 2**20, 5, 5), (2, 900, 4, 900), (2, 3, 3, 3)]
)
def test_a_table_is_cut_at_the_last_used_row(excel, top, height, cut, with_rows_kept):
    excel.app.interpreter.run("LEVY_FIT", [column(top, height)])
    excel.app.interpreter.run("LEVY_BOOK", [1.0, 1.0, column(top, height), *[""] * 5, True])
    assert (excel.server.calls[0][2][0], excel.server.calls[1][2][2]) == (cut, with_rows_kept)


def test_a_1904_workbook_does_not_mix_serials_with_dates_in_text(excel):
    caller = cell("=F()", 2036)
    excel.call_from(caller)
    excel.do('Range("A1:B1").Value = Array("qty", "symbol")', "0")
    excel.do('Range("A2:B2").Value = Array(1, "ABC270115C00105000")', "0")
    call = f'LEVY_BOOK_RMSE("{NIG}", 100, Range("A1:B2"), , , , , 44538#)'
    assert excel.do(call) > 0
    caller.members["worksheet"].members["parent"].members["date1904"] = True
    assert excel.do(call) == VBAErrorValue(2015)


def test_real_errors_inside_an_array(excel):
    excel.do(
        'Range("A1").Value = 90', 'Range("A2").Value = -1', 'Range("A4").Formula = "=NA()"', "0"
    )
    result = excel.do(f'LEVY_BS_PRICE("{NIG}", 100, Range("A1:A4"), Array(0, 0))')
    assert result.items == [10.0, VBAErrorValue(2036), "", VBAErrorValue(2042)] * 2
    assert excel.do(f'LEVY_BS_PRICE("{NIG}", 100, Range("A1,A2"), 0)') == VBAErrorValue(2015)


def test_levy_why_finds_the_reason_by_the_calling_cell(excel):
    failing = cell('=LEVY_MODEL("NIG",20)', 2036)
    excel.call_from(failing)
    assert excel.do('LEVY_MODEL("NIG", 20)') == VBAErrorValue(2036)
    assert excel.app.interpreter.run("LEVY_WHY", [failing]).startswith("vol is 20")
    assert excel.do('LEVY_WHY(LEVY_MODEL("NIG", 40))').startswith("vol is 40")
    assert excel.do('Range("B2").Value = 5', 'LEVY_WHY(Range("B2"))') == ""


def test_levy_why_runs_a_formula_that_python_has_not_seen(excel):
    saved = cell('=LEVY_MODEL("VG",30)', 2036)
    saved.members["worksheet"].members["evaluate"] = lambda text: excel.do(text[1:])
    assert excel.app.interpreter.run("LEVY_WHY", [saved]).startswith("vol is 30")


@pytest.mark.parametrize("at_start", [True, False])
def test_a_failure_gives_one_message_and_a_restart_cures_it(sources, at_start):
    excel = Excel(sources, broken=at_start)
    excel.server.dead = not at_start
    assert [excel.do("LEVY_VERSION()") for _ in range(5)] == [VBAErrorValue(2042)] * 5
    assert (len(excel.app.dialogs), excel.do("Starts")) == (1, 1)
    assert "Restart Python" in excel.do('LEVY_WHY(Range("A1"))')
    assert ("D4F940AB" in excel.app.dialogs[0][1]) == at_start
    excel.server.dead = False
    assert excel.do("LevyOnRestart Nothing", "LEVY_VERSION()") == levy_xl.__version__
    assert "works" in excel.app.dialogs[-1][1]


def test_the_launch_command_keeps_every_letter(excel):
    assert excel.do("LevyLaunchCommand()").startswith(
        '"C:\\Users\\Zoë Š & 日本\\env\\Scripts\\python.exe" -E -P -m '
    )
    assert excel.do("LevyDllFolder()") == "C:\\Users\\Zoë Š & 日本\\env"


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ('=_xludf.LEVY_WHY(A1)&"_xludf.LEVY_WHY("', '=LEVY_WHY(A1)&"_xludf.LEVY_WHY("'),
        ("=2*levy_version()", "=2*levy_version()"),
        ('=OTHER("LEVY_WHY(")', ""),
        ("=MY_LEVY_WHY(1)", ""),
        ("=LEVY_rate", ""),
    ],
)
def test_only_our_formulas_are_entered_again(excel, formula, expected):
    assert excel.app.interpreter.run("LevyRebound", [formula]) == expected


def test_repair_keeps_each_kind_of_formula_and_touches_no_other_cell(excel):
    ours, whole = "=LEVY_VERSION()", Thing("Range", Row=VBAInt(2), Column=VBAInt(3))
    hidden = '=IFERROR(LEVY_VERSION(),"n/a")'
    cells = [
        cell(ours, 2029, Formula2=ours),
        cell(ours, 2029),  # an Excel without spills
        cell(ours, 2029, HasArray=True, FormulaArray=ours, CurrentArray=whole),
        cell(hidden, 2036),
        cell("=OTHER_ADDIN(1)", 2029),
    ]
    cells[3].members["value2"] = "n/a"
    failing = Thing("Range", Cells=Thing("Range", items=cells))
    sheet = Thing("Worksheet", Cells=Thing("Range", SpecialCells=lambda kind: failing))
    excel.app.interpreter.run("RepairSheet", [sheet], module="LevyRepair")
    assert [one.written for one in cells] == [
        {"Formula2": ours},
        {"Formula": ours},
        {},
        {"Formula": hidden},
        {},
    ]
    assert whole.written == {"FormulaArray": ours}


def test_links_to_another_copy_are_repointed(excel):
    changed = []

    class Book(VBAObject):
        @method
        def LinkSources(self, kind):
            return VBAArray(
                [(1, 3)],
                items=[r"C:\Users\other\LEVY_XL.xlam", r"C:\not_levy_xl.xlam", r"C:\rates.xlsx"],
            )

        @method
        def ChangeLink(self, old, new, kind):
            changed.append(old)

    excel.app.interpreter.run("LevyRepairLinks", [Book()])
    assert changed == [r"C:\Users\other\LEVY_XL.xlam"]


def test_help_fills_a_sheet_with_text(excel):
    excel.do("LevyOnHelp Nothing", "0")
    assert excel.do('ActiveSheet.Range("A1").Value2') == "LEVY_MODEL"
    assert excel.do('ActiveSheet.Range("C9").HasFormula') is False


def test_reasons_follow_nesting_spills_and_edits():
    reasons, place, cause = Reasons(), Place("S", 2, 2, "=F()"), CellError("#NUM!", "the cause")
    reasons.record(place, "INNER", [[cause]])
    reasons.record(
        place,
        "OUTER",
        [[CellError("#NUM!").passed_through("model")], [CellError("#VALUE!", "below")]],
    )
    assert reasons.find(place, "#NUM!") == cause
    assert reasons.find(Place("S", 3, 2, ""), "#VALUE!").reason == "below"
    assert reasons.find(place._replace(formula="=G()"), "#NUM!") is None
    reasons.record(place, "INNER", [[1.0]])
    assert reasons.find(place, "#NUM!").inherited


def test_only_table_functions_can_be_called():
    assert server.call("__import__", "", ("os",)) == [[2029]]
