"""Driving a real Excel: it recalculates a template, and the result is compared with the core's."""

import math
import os
import signal
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import openpyxl

from levy_xl.bundled import template_path
from levy_xl.excel.doctor import Finding
from levy_xl.excel.install import addin_path
from levy_xl.headless.recalc import recalculate_file

_TEMPLATE = "hedge_ticket"
_AS_THE_USER_SET_IT = 2  # msoAutomationSecurityByUI; by default a program gets all macros enabled
_SECONDS = 120.0
_TRUST = (
    "In Excel's Trust Center, make XLSTART a trusted location and allow add-ins, or ask IT to. "
    "Then run: levy-xl install"
)


def _open_addin(excel: Any, addin: Path) -> Finding | None:
    """What keeps the add-in from working, if anything does."""
    excel.DisplayAlerts, excel.AutomationSecurity = False, _AS_THE_USER_SET_IT
    try:
        excel.Workbooks.Open(str(addin))  # an Excel started by a program skips XLSTART
        reason = excel.Run(f"'{addin.name}'!LEVY_WHY", 0)
    except Exception as error:  # COM's errors share no useful base class
        return Finding("Excel", f"does not run the add-in's macros: {error}", _TRUST)
    return Finding("Excel", "the add-in cannot reach Python", str(reason)) if reason else None


def compare_in(excel: Any, addin: Path, workbook: Path) -> Finding:
    """`excel` is a COM application, and `workbook` holds the core's values."""
    expected = openpyxl.load_workbook(workbook, data_only=True)
    if failure := _open_addin(excel, addin):
        return failure
    book = excel.Workbooks.Open(str(workbook))
    excel.CalculateFullRebuild()
    compared = 0
    for sheet in expected:
        shown = book.Worksheets(sheet.title).Range(f"A1:{sheet.dimensions.split(':')[-1]}").Value2
        for cell in (
            cell for row in sheet.iter_rows() for cell in row if type(cell.value) in (int, float)
        ):
            found = shown[cell.row - 1][cell.column - 1]
            if not (
                isinstance(found, float)
                and math.isclose(found, cell.value, rel_tol=1e-6, abs_tol=1e-9)
            ):
                detail = (
                    f"{sheet.title}!{cell.coordinate} is {found!r} in Excel and {cell.value!r} in "
                    "the core"
                )
                return Finding("Excel", detail, "Close Excel and run: levy-xl install")
            compared += 1
    return Finding(
        "Excel", f"version {excel.Version} recalculated {compared} numbers, all equal to the core's"
    )


def within_time(check: Callable[[], Finding], stop: Callable[[], None], seconds: float) -> Finding:
    """A hidden Excel that asks a question waits for ever. `stop` ends it, and so the check."""
    late = threading.Event()

    def give_up() -> None:
        late.set()
        stop()

    timer = threading.Timer(seconds, give_up)
    timer.start()
    try:
        finding = check()
    except Exception as error:
        finding = Finding("Excel", f"failed: {error}", "Close Excel and run: levy-xl install")
    finally:
        timer.cancel()
    if late.is_set():
        detail = f"did not answer in {seconds:g} s; it may have asked whether to enable macros"
        return Finding("Excel", detail, _TRUST)
    return finding


def drive_excel() -> Finding:
    """Uses an Excel of its own, so that the user's open workbooks are left alone."""
    addin = addin_path()
    from win32com.client import DispatchEx
    from win32process import GetWindowThreadProcessId

    try:
        excel = DispatchEx("Excel.Application")
        process = GetWindowThreadProcessId(excel.Hwnd)[1]
    except Exception as error:
        return Finding(
            "Excel", f"cannot be started: {error}", "Install desktop Excel, or leave out --excel."
        )
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        workbook = Path(folder, f"{_TEMPLATE}.xlsx")

        def check() -> Finding:
            try:
                recalculate_file(template_path(_TEMPLATE), workbook)
                return compare_in(excel, addin, workbook)
            finally:
                excel.Quit()

        return within_time(check, lambda: os.kill(process, signal.SIGTERM), _SECONDS)
