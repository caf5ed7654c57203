"""paper_tables.xlsx: the three tables of the paper as live formulas, beside the printed values."""

import csv
from importlib import resources
from itertools import product

from xlsxwriter.utility import xl_rowcol_to_cell as cell_at

from levy_xl.workbooks.book import Spill, Workbook
from levy_xl.workbooks.charts import Series, add_chart
from levy_xl.workbooks.page import Input, Page
from levy_xl.workbooks.style import AMOUNT, RED

SOURCE = "Černý, Denkl and Kallsen, Hedging in Lévy models and the time step equivalent of jumps"
KURTOSES, STRIKES = (2, 5, 10), (95, 100, 105)
MATURITIES = {"1/12": 1 / 12, "1/4": 1 / 4, "1/2": 1 / 2}
_MODEL_COLUMNS = {"JD": "B", "NIG": "C", "VG": "D", "BS": "E", "Approx": "E"}
_TABLES = {
    "Table 1": ("Variance-optimal initial capital", ("price",)),
    "Table 2": ("Variance-optimal hedge ratio at the start", ("hedge_ratio",)),
    "Table 3": (
        "Root mean squared hedging error: variance-optimal, and in brackets Black-Scholes",
        ("rmse_vo", "rmse_bs"),
    ),
}
_DIFFERENCES = (
    "At the paper's inputs, 90 of the 486 printed cells differ from these by more than their "
    "rounding, all in "
    "Table 3 and by at most 0.004: 69 exact errors of the Black-Scholes hedge are printed too "
    "low, and 11 VG "
    "errors and 10 approximate errors of the Black-Scholes hedge too high. The live values "
    "agree with a separate "
    "brute-force quadrature. Such cells are red."
)


def printed_values() -> dict[tuple[str, int, int, str, str], float]:
    """By quantity, kurtosis, strike, maturity and column."""
    lines = (
        (resources.files("levy_xl.workbooks") / "paper_printed.csv").read_text("ascii").splitlines()
    )
    return {
        (q, int(kurtosis), int(strike), t, c): float(v)
        for q, kurtosis, strike, t, c, v in csv.reader(lines[1:])
    }


def _inputs(book: Workbook) -> None:
    page = Page(book, "Inputs", "The paper's tables", (24, 36, 36, 36, 36))
    page.text(
        "A2:E2",
        f"Tables 1 to 3 of {SOURCE}. Change a yellow cell and every table follows; the printed "
        "values hold for the inputs as delivered. The options are calls, and the interest "
        "rate is 0.",
    )
    page.inputs(
        4,
        [
            Input("spot", "Spot", 100, AMOUNT, "price today", (1e-9, 1e12)),
            Input("vol", "Volatility", 0.4, "0.0%", "a year", (0.001, 4)),
            Input("drift", "Drift", -0.08, "0.0%", "mean log return a year", (-1, 1)),
            Input("daily_skew", "Skew", 0.1, "0.00", "of daily returns", (-20, 20)),
            Input("days_per_year", "Days per year", 250, "0", "trading days", (1, 366)),
            Input("jump_share", "Jumps' share in JD", 0.51, "0%", "of the variance", (0.01, 1)),
            Input(
                "rounding",
                "Printed rounding",
                0.0005,
                "0.0000",
                "larger differences are red",
                (0, 1),
            ),
        ],
    )
    for row, label, name, values, number, allowed in (
        (12, "Daily excess kurtosis", "kurtoses", KURTOSES, "0.0", (0.0, 500.0)),
        (13, "Strike", "strikes", STRIKES, AMOUNT, (1e-9, 1e12)),
        (14, "Maturity, years", "maturities", tuple(MATURITIES.values()), "0.0000", (0.0, 100.0)),
    ):
        page.put(f"A{row}", label)
        page.input_list(name, f"B{row}:D{row}", values, number, allowed)
    page.put("A16", "The models", look="section")
    page.header("A17", ("Daily excess kurtosis", "JD", "NIG", "VG", "MOMENTS"), [""] * 5)
    for row, source in zip((18, 19, 20), "BCD", strict=True):
        page.sheet.set_row(row - 1, 80)
        page.formula(f"A{row}", f"={source}12", look="sentence")
        for column in "BCDE":
            page.formula(
                f"{column}{row}",
                f"=LEVY_MODEL({column}$17,vol,daily_skew,$A{row},days_per_year,jump_share,drift)",
                look="sentence",
            )
    page.text(
        "A22:E22",
        "The paper says that jumps explain 70% of the volatility in JD. Its numbers come from "
        "a model whose diffusion has 70% of the volatility, so that jumps carry 51% of the "
        "variance.",
    )


def _formula(quantity: str, column: str, option: str) -> str:
    if quantity == "price":
        return f"=LEVY_{'BS' if column == 'BS' else 'VO'}_PRICE({option})"
    if quantity == "hedge_ratio":
        return f"=LEVY_HEDGE_RATIO({option}" + (',"call",,,,"bs")' if column == "BS" else ")")
    return (
        f'=LEVY_RMSE{"_APPROX" if column == "Approx" else ""}({option},"call",,,"{quantity[5:]}")'
    )


def _calls(
    book: Workbook, quantities: tuple[str, ...], columns: list[str]
) -> dict[tuple[str, str, int], Spill]:
    """A call per quantity, column and kurtosis, with maturities down and strikes across."""
    calls = {}
    for quantity, column, i in product(quantities, columns, range(len(KURTOSES))):
        option = f"Inputs!${_MODEL_COLUMNS[column]}${18 + i},spot,strikes,TRANSPOSE(maturities)"
        formula = _formula(quantity, column, option)
        calls[quantity, column, i] = book.spill(f"{quantity} {column}", formula, len(STRIKES))
    return calls


def _table(book: Workbook, name: str, title: str, quantities: tuple[str, ...]) -> None:
    columns = [c for c in _MODEL_COLUMNS if c != "BS" or len(quantities) == 1]
    width, height = 3 * len(columns), 9 * len(quantities)
    blocks = {"Computed": 2, "Printed": 5 + width, "Computed less printed": 8 + 2 * width}
    page = Page(book, name, f"{name}: {title}", (9, 8, *[8.5] * width, 2) * 3)
    note = (
        "JD, NIG and VG are exact, and Approx is the second-order approximation. The printed "
        "values and the differences stand to the right. "
    )
    page.text(f"A2:{cell_at(1, width + 1)}", note + _DIFFERENCES if len(quantities) > 1 else note)
    first_cell = "Inputs!B18,spot,Inputs!B13,Inputs!B14"
    page.put("A3", _formula(quantities[0], "JD", first_cell), look="typed")
    for label, left in blocks.items():
        page.put(cell_at(3, left - 2), label, look="section")
        page.header(cell_at(4, left - 2), ("Daily", ""), "11")
        page.header(cell_at(5, left - 2), ("kurtosis", "Strike"), "11")
        page.header(cell_at(4, left), [""] * width, [""] * width)
        page.header(cell_at(5, left), columns * 3, "1" * width)
        for k, source in enumerate("BCD"):
            page.formula(
                cell_at(4, left + k * len(columns) + 2), f"=Inputs!{source}14", '"T="?/??', "header"
            )
    printed, calls = printed_values(), _calls(book, quantities, columns)
    for row, (i, j, quantity) in enumerate(product(range(3), range(3), quantities), 6):
        for left in blocks.values() if quantity != "rmse_bs" else ():
            page.formula(cell_at(row, left - 2), f"=Inputs!{'BCD'[i]}12", "General")
            page.formula(cell_at(row, left - 1), f"=Inputs!{'BCD'[j]}13", "General")
        number = "(0.000)" if quantity == "rmse_bs" else "0.000_)"
        for right, ((k, maturity), column) in enumerate(product(enumerate(MATURITIES), columns)):
            live, paper, gap = (cell_at(row, left + right) for left in blocks.values())
            call = calls[quantity, column, i]
            look = "key" if column == "Approx" else "plain"
            # Without Python a call fills one cell, and a blank one would show as 0.
            shown = f"=IF(ISBLANK({call.cell(k, j)}),{call.cell()},{call.cell(k, j)})"
            page.formula(live, shown, number, look)
            page.put(
                paper, printed[quantity, KURTOSES[i], STRIKES[j], maturity, column], number, look
            )
            page.formula(gap, f"={live}-{paper}", "+0.0000;-0.0000;0.0000")
    first = cell_at(6, 8 + 2 * width)
    gaps = f"{first}:{cell_at(5 + height, 7 + 3 * width)}"
    red = book.workbook.add_format({"font_color": RED, "bg_color": "#FCE4D6"})
    page.sheet.conditional_format(
        gaps, {"type": "formula", "criteria": f"=ABS({first})>rounding", "format": red}
    )
    page.put(f"A{height + 8}", "Cells that differ by more than the rounding")
    page.formula(f"G{height + 8}", f"=SUMPRODUCT(--(ABS({gaps})>rounding))", "0", "key")
    page.sheet.freeze_panes(6, 0)
    page.sheet.set_v_pagebreaks([3 + width, 6 + 2 * width])
    page.sheet.set_print_scale(85)


def _curve(book: Workbook) -> None:
    page = Page(book, "Curve", "Along the curve to Black-Scholes", (12, 12, 12, 12, 12, 3, 80))
    page.text(
        "A2:G2",
        "The paper shrinks the skew by λ and the kurtosis by λ², from the model at λ = 1 to "
        "Black-Scholes at λ = 0. The approximation is the tangent of the exact error at 0. "
        "Shown: the middle strike and maturity at the highest kurtosis.",
    )
    page.header("A4", ("λ", "JD", "NIG", "VG", "MOMENTS"), "11111")
    page.input_list("curve", "A5:A15", [k / 10 for k in range(11)], "0.0", (0, 3))
    option = (
        "LEVY_MODEL({},vol,daily_skew*$A5,Inputs!$D$12*$A5*$A5,days_per_year,jump_share,drift),"
        "spot,Inputs!$C$13,Inputs!$C$14"
    )
    page.formula("B5:D15", f"=LEVY_RMSE({option.format('B$4')})", "0.000")
    page.formula("E5:E15", f"=LEVY_RMSE_APPROX({option.format('E$4')})", "0.000")
    names = ("JD, exact", "NIG, exact", "VG, exact", "Approximation")
    series = [
        Series(name, "A5:A15", f"{c}5:{c}15", markers=c != "E")
        for name, c in zip(names, "BCDE", strict=True)
    ]
    add_chart(
        page,
        "G4",
        "scatter",
        "Exact and approximate hedging error",
        series,
        {"name": "λ (0 is Black-Scholes)", "max": 1},
        {"name": "Root mean squared error", "num_format": "0.0"},
        (560, 380),
    )


def build() -> bytes:
    book = Workbook("The paper's tables")
    _inputs(book)
    for name, (title, quantities) in _TABLES.items():
        _table(book, name, title, quantities)
    _curve(book)
    return book.close()
