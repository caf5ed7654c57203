"""book_risk.xlsx: a book of options and stock on one underlying."""

from levy_xl.tenors import TRADING_DAYS
from levy_xl.workbooks import book_sheets, samples
from levy_xl.workbooks.book import Spill, Workbook
from levy_xl.workbooks.book_sheets import ROWS, book_call
from levy_xl.workbooks.common import (
    DIVIDEND_YIELD,
    MODEL_INPUTS,
    RATE,
    SPOT,
    STRATEGY,
    VALUATION_DATE,
    model_in_use,
)
from levy_xl.workbooks.page import Input, Page, or_space
from levy_xl.workbooks.pasting import overflow, paste_sheet
from levy_xl.workbooks.style import AMOUNT, COUNT, DATE, PERCENT

_SHOWN = 30
_COLUMNS = (
    "quantities", "types", "strikes", "maturities", "position_values", "position_hedges",
    "errors_alone", "contributions",
)  # fmt: skip
_MARKET = (
    VALUATION_DATE,
    SPOT,
    RATE,
    DIVIDEND_YIELD,
    STRATEGY,
    Input("method", "Method", "exact", "", "approx needs a blank vol of vol", ["exact", "approx"]),
    Input("horizon", "Horizon", None, "General", "such as 10d; blank: to expiry"),
    Input("rebalances", "Hedging periods", None, COUNT, "blank: hedged all the time", (0, 10_000)),
    Input("underlying", "Underlying", None, "@", "if the export has several"),
)


def _largest(page: Page) -> None:
    page.put("E5", "Largest contributors", look="section")
    numbers = ("0", COUNT, "General", AMOUNT, "0.000", *[AMOUNT] * 4, PERCENT)
    labels = (
        "Quantity",
        "Type",
        "Strike",
        "Years",
        "Value",
        "Shares",
        "Error alone",
        "Contribution",
    )
    page.header("E6", ("Row", *labels, "Share"), numbers)
    order = "IF(ISNUMBER(contributions),contributions,MIN(contributions)-1)"
    ranking = page.book.spill("Ranking", f"=SORTBY(SEQUENCE(ROWS(contributions)),{order},-1)", 1)
    rank, last = ranking.cell(), 6 + _SHOWN
    page.formula(
        f"E7:E{last}", f'=IF(ROWS(E$7:E7)>COUNT(quantities),"",{rank}+ROW(Positions!$A$4))', "0"
    )
    for column, source, number in zip("FGHIJKLM", _COLUMNS, numbers[1:], strict=False):
        cell = f"INDEX({source},{rank})"
        page.formula(f"{column}7:{column}{last}", f'=IF($E7="","",{or_space(cell)})', number)
    page.formula(f"N7:N{last}", '=IF(OR(E7="",N($B$6)=0),"",M7/$B$6)', PERCENT)


def _summary(book: Workbook, detail: Spill) -> None:
    page = Page(book, "Summary", "Book risk", (20, 13, 29, 1, 6, 9, 13, 9, 8, 12, 11, 12, 12, 8))
    page.text(
        "A2:N2",
        "Paste your positions on the Positions sheet and fill in the yellow cells; the sample "
        "book is simulated. Hedging errors do not add: longs and shorts net, and the contributions "
        "sum to the book's. A negative one offsets other positions. The hedging error assumes "
        "that the shares are adjusted all the time, unless you give a number of hedging periods up "
        "to the horizon or the last expiry. Under strategy bs, every figure includes the known gap "
        "between the model's and the Black-Scholes premium.",
    )
    first = detail.cell()
    page.status(
        "A3:N3",
        f"=IF(ISERROR(model),LEVY_WHY(model),IF(ISERROR({first}),LEVY_WHY({first}),"
        f"{overflow('Positions', ROWS)}))",
        "Every position is counted.",
    )
    page.put("A5", "The book", look="section")
    book.named("trading_days", f"={TRADING_DAYS}")
    held = book_call("LEVY_BOOK_RMSE", horizon="1/trading_days", rebalances="1")
    figures = (
        ("Hedging error", detail.cell(ROWS + 1, 8), AMOUNT, "with netting"),
        ("Shares to trade", detail.cell(ROWS + 1, 6), AMOUNT, "to be hedged; minus: sell"),
        ("Value", detail.cell(ROWS + 1, 5), AMOUNT, "present value"),
        ("Sum of errors alone", detail.cell(ROWS + 1, 7), AMOUNT, "without netting"),
        ("Positions", "COUNT(quantities)", COUNT, ""),
        (
            "Risk over a day",
            book.spill("A day", f"={held}", 1).cell(),
            AMOUNT,
            "with the shares held",
        ),
    )
    for row, (label, formula, number, unit) in enumerate(figures, 6):
        page.put(f"A{row}", label)
        page.formula(f"B{row}", detail.unless_failed(formula), number, "key")
        page.put(f"C{row}", unit, look="unit")
    page.put("A13", "The market", look="section")
    page.inputs(14, _MARKET)
    page.put("A24", "The model", look="section")
    page.inputs(25, MODEL_INPUTS)
    _largest(page)
    model_in_use(page, 38, "N")
    for row, (label, name) in enumerate((("The error", "_RMSE"), ("Every position", "")), 40):
        page.put(f"A{row}", label)
        page.put(f"B{row}", f"={book_call(f'LEVY_BOOK{name}')}", look="typed")
    reading = book.spill("Reading", '=LEVY_READING(positions,"positions",valuation_date,spot)', 2)
    page.put("A42", "How it was read")
    page.sentence("B42:N42", f'=TEXTJOIN(" | ",TRUE,{reading.area(0, 1, 30, 1)})', "note", 4)


def build() -> bytes:
    book = Workbook("Book risk")
    detail = book.spill("Every position", f"={book_call('LEVY_BOOK', keep_rows='TRUE')}", 9)
    for column, name in enumerate(_COLUMNS, 1):
        book.workbook.define_name(name, f"={detail.area(1, column, ROWS, column)}")
    _summary(book, detail)
    held = samples.options(samples.VALUATION, (2, 5, 11))
    paste_sheet(
        book,
        "Positions",
        "positions",
        ROWS,
        "A broker's export will do as it is. It needs a quantity, and a symbol or option_type, "
        "strike and expiry. Positive is long; a side, a multiplier and an exercise count.",
        {"quantity": COUNT, "option_type": "General", "strike": AMOUNT, "expiry": DATE},
        [*((100 * contracts, *rest) for contracts, *rest in held), (1500, "stock", None, None)],
    )
    for sheet in book_sheets.SHEETS:
        sheet(book)
    return book.close()
