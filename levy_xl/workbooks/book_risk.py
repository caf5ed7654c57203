"""book_risk.xlsx: a book of options and stock on one underlying."""

import datetime as dt

import numpy as np

from levy_xl.workbooks.book import Book, Spill
from levy_xl.workbooks.charts import Series, add_chart
from levy_xl.workbooks.common import (
    CALC_NOTE,
    DIVIDEND_YIELD,
    MODEL_FORMULA,
    MODEL_INPUTS,
    RATE,
    SPOT,
    STRATEGY,
    model_fact,
)
from levy_xl.workbooks.page import Input, Page
from levy_xl.workbooks.style import AMOUNT, COUNT, DATE, PERCENT

ROWS = 2_000
_LAST = 4 + ROWS
_VALUATION = dt.date(2026, 1, 2)
_MARKET = "positions,interest_rate,dividend_yield,strategy,method,valuation_date"
_COLUMNS = (
    "quantities", "types", "strikes", "maturities", "position_values", "position_hedges",
    "errors_alone", "contributions",
)  # fmt: skip
_EXPIRIES = 14
_SIGNED = "+0%;-0%;0%"


def _summary(book: Book, detail: Spill) -> None:
    page = Page(book, "Summary", "Book risk", (20, 14, 25, 2, 7, 11, 12, 10, 10, 13, 13, 9))
    page.text(
        "A2:L2",
        "Paste your positions on the Positions sheet and fill in the yellow cells; the sample "
        "book is simulated. Errors do not add: longs and shorts net, and the contributions sum "
        "to the book's error. A negative one offsets other positions. " + CALC_NOTE,
    )
    page.put("A4", "Market and model", look="section")
    page.inputs(
        5,
        [
            Input(
                "valuation_date",
                "Valuation date",
                _VALUATION,
                DATE,
                "expiries count from it",
                (dt.date(1990, 1, 1), dt.date(2200, 1, 1)),
            ),
            SPOT,
            RATE,
            DIVIDEND_YIELD,
            STRATEGY,
            Input("method", "Method", "exact", "", "approx runs too high", ["exact", "approx"]),
            *MODEL_INPUTS,
        ],
    )
    page.put("A18", "The book", look="section")
    for row, (label, formula, number, unit) in enumerate(
        (
            ("Positions", "COUNT(quantities)", COUNT, ""),
            ("Value", detail.cell(ROWS + 1, 5), AMOUNT, "present value"),
            ("Shares to trade", detail.cell(ROWS + 1, 6), AMOUNT, "to be hedged; minus: sell"),
            ("Hedging error", detail.cell(ROWS + 1, 8), AMOUNT, "with netting"),
            ("Sum of errors alone", detail.cell(ROWS + 1, 7), AMOUNT, "without netting"),
        ),
        19,
    ):
        page.put(f"A{row}", label)
        page.formula(
            f"B{row}", f'=IF(ISERROR({detail.cell()}),"see below",{formula})', number, "key"
        )
        page.put(f"C{row}", unit, look="unit")
    page.put("A25", "Model in use")
    page.sentence("B25:L25", MODEL_FORMULA, lines=1)
    page.define("model", "B25")
    overflow = f"COUNTA(Positions!A{_LAST + 1}:H{_LAST + 1000})"
    page.status(
        "A26:L26",
        f'=IF(ISERROR(model),LEVY_WHY(model),IF({overflow},"There are more than {ROWS:,} rows '
        "of positions, and the rest are NOT counted. Use levy-xl "
        f'report.",LEVY_WHY({detail.cell()})))',
        "Every row of the positions is counted.",
        3,
    )

    page.put("E4", "Largest contributors", look="section")
    numbers = ("0", COUNT, "General", AMOUNT, "0.000", AMOUNT, AMOUNT, PERCENT)
    page.header(
        "E5",
        ("Row", "Quantity", "Type", "Strike", "Years", "Error alone", "Contribution", "Share"),
        numbers,
    )
    sources = ("quantities", "types", "strikes", "maturities", "errors_alone", "contributions")
    known = "ISNUMBER(contributions)"
    ranking = book.spill(
        "Ranking",
        f"=SORTBY(SEQUENCE(ROWS(contributions)),IF({known},contributions,MIN(contributions)-1),-1)",
        1,
    )
    for row in range(6, 21):
        rank = ranking.cell(row - 6)
        page.formula(
            f"E{row}", f'=IF(ROWS(E$6:E{row})>COUNT(quantities),"",{rank}+ROW(Positions!$A$4))', "0"
        )
        for column, source, number in zip("FGHIJK", sources, numbers[1:], strict=False):
            page.formula(f"{column}{row}", f'=IF($E{row}="","",INDEX({source},{rank}))', number)
        page.formula(f"L{row}", f'=IFERROR(K{row}/$B$22,"")', PERCENT)
    page.put("E21", "Row is the row on the Positions sheet.", look="unit")


def _sample() -> list[tuple[int, str, int | None, dt.date | None]]:
    rng = np.random.RandomState(7)  # its stream is frozen, so the template is reproducible
    expiries = [
        dt.date(2026, 1, 16),
        dt.date(2026, 2, 20),
        dt.date(2026, 3, 20),
        dt.date(2026, 6, 19),
        dt.date(2026, 9, 18),
        dt.date(2026, 12, 18),
    ]
    options = [
        (
            100 * int(rng.choice([-20, -15, -10, -5, 5, 10])),
            str(rng.choice(["call", "put"])),
            5 * int(rng.randint(17, 24)),
            expiry,
        )
        for expiry in expiries
        for _ in range(4)
    ]
    return [*options, (1500, "stock", None, None)]


def _positions(book: Book, detail: Spill) -> None:
    page = Page(book, "Positions", "Positions", [*[13] * 8, 2, *[14] * 4], one_page=False)
    page.text(
        "A2:M2",
        f"Replace this simulated sample with up to {ROWS:,} rows, header included if you like. "
        "The columns may stand in any order: quantity (options on one share each; positive is "
        "long), option_type (call, put, digital call, digital put, stock), strike, and expiry "
        "as a date or maturity in years. A side or multiplier column counts too. "
        "The print area covers 80 rows.",
    )
    numbers = (COUNT, "General", AMOUNT, DATE, "", "", "", "")
    page.header("A4", ("quantity", "option_type", "strike", "expiry", "", "", "", ""), numbers)
    for column, number in enumerate(numbers):
        page.sheet.set_column(column, column, 13, book.format("entry", number))
    page.rows("A5", _sample(), numbers[:4], "entry")
    for row in (1, 3):  # the columns' colour starts below the header
        page.rows(f"B{row}", [[None] * 7], [""] * 7)
    page.put("A3", None)
    page.header("J4", ("Value", "Shares to trade", "Error alone", "Contribution"), "1111")
    page.formula(
        f"J5:M{_LAST}",
        f'=IF(COUNTA($A5:$H5)=0,"",IF(ISERROR({detail.cell(fixed=True)}),"",{detail.cell(1, 5)}))',
        AMOUNT,
    )
    page.sheet.set_portrait()
    page.sheet.print_area("A1:M84")
    page.define("positions", f"A4:H{_LAST}")
    page.freeze_below(4)


def _expiries(book: Book) -> None:
    page = Page(book, "Expiries", "Risk by expiry", (12, 9, 10, 13, 15, 13, 3, 76))
    page.text(
        "A2:H2",
        "Each expiry's part of the book's hedging error. The last row holds stock and any "
        "later expiries, so the columns sum to the book's totals.",
    )
    numbers = (DATE, "0.000", COUNT, AMOUNT, AMOUNT, AMOUNT)
    page.header(
        "A4", ("Expiry", "Years", "Positions", "Value", "Shares to trade", "Contribution"), numbers
    )
    rest = 5 + _EXPIRIES
    for row in range(5, rest):
        done = f"SUM(C$4:C{row - 1})"
        page.formula(
            f"B{row}", f'=IF({done}<COUNT(maturities),SMALL(maturities,{done}+1),"")', numbers[1]
        )
        page.formula(
            f"A{row}", f'=IF(B{row}="","",valuation_date+ROUND(B{row}*calendar_days,0))', DATE
        )
        page.formula(f"C{row}", f'=IF(B{row}="","",COUNTIF(maturities,B{row}))', COUNT)
    page.put(f"A{rest}", "other", "General")
    page.formula(f"C{rest}", f"=COUNT(quantities)-SUM(C5:C{rest - 1})", COUNT)
    for column, source in zip(
        "DEF", ("position_values", "position_hedges", "contributions"), strict=True
    ):
        for row in range(5, rest):
            page.formula(
                f"{column}{row}", f'=IF($B{row}="","",SUMIF(maturities,$B{row},{source}))', AMOUNT
            )
        page.formula(
            f"{column}{rest}",
            f"=IF(COUNT(quantities),ROUND(SUM({source})-SUM({column}5:{column}{rest - 1}),2),"
            '"see Summary")',
            AMOUNT,
        )
    page.put(f"A{rest + 2}", "Days a year")
    page.put(f"B{rest + 2}", 365, "0")
    page.define("calendar_days", f"B{rest + 2}")
    add_chart(
        page,
        "H4",
        "column",
        "Contribution to the hedging error",
        [Series("Contribution", f"A5:A{rest}", f"F5:F{rest}")],
        {"name": "Expiry", "text_axis": True, "num_font": {"rotation": -45}, "num_format": DATE},
        {"name": "Contribution", "num_format": COUNT},
        (540, 340),
    )


def _scenarios(book: Book) -> None:
    page = Page(book, "Scenarios", "Spot and kurtosis scenarios", (12, 12, 14, 15, 3, 14, 14, 14))
    page.text(
        "A2:H2",
        "The book after a move in the spot, and its hedging error if the excess kurtosis were "
        "a multiple of today's. The skew moves with the root of that multiple, so that each "
        "model exists.",
    )
    page.put("F4", "Hedging error at kurtosis times", look="section")
    page.header("A5", ("Spot move", "Spot", "Value", "Shares to trade"), "1111")
    page.input_list("kurtosis_multiples", "F5:H5", (0.5, 1, 2), '0.0" x"', (0, 100))
    page.input_list("spot_moves", "A6:A10", (-0.1, -0.05, 0, 0.05, 0.1), _SIGNED, (-0.9, 5))
    page.formula("B6:B10", "=spot*(1+A6)", AMOUNT)
    for row in range(6, 11):
        for column, index in (("C", 6), ("D", 7)):
            page.formula(
                f"{column}{row}",
                f'=VLOOKUP("total",LEVY_BOOK(model,$B{row},{_MARKET}),{index},FALSE)',
                AMOUNT,
            )
    moments = (
        f"{model_fact('vol')},{model_fact('skew')}*SQRT(kurtosis_multiples),"
        f"{model_fact('ex_kurtosis')}*kurtosis_multiples"
    )
    drift = f'IF(ISNUMBER(SEARCH("drift",model)),{model_fact("drift")},"")'
    models = book.spill(
        "Scenario models",
        f'=IF(kurtosis_multiples=1,model,LEVY_MODEL(LEFT(model,FIND("(",model)-1),{moments},,,'
        f"{drift}))",
        3,
    )
    page.spill(
        "F6:H10", f"=LEVY_BOOK_RMSE({models.area(0, 0, 0, 2)},Scenarios!B6:B10,{_MARKET})", AMOUNT
    )
    page.formula("F11:H11", '="kurtosis x "&F5', "General", "note")
    series = [Series(f"={page.reference(f'{c}11')}", "A6:A10", f"{c}6:{c}10") for c in "FGH"]
    add_chart(
        page,
        "A13",
        "scatter",
        "Hedging error of the book",
        series,
        {"name": "Spot move", "num_format": _SIGNED},
        {"name": "Root mean squared error", "num_format": COUNT, "crossing": "min"},
        (720, 340),
    )


def build() -> bytes:
    book = Book("Book risk")
    detail = book.spill("Every position", f"=LEVY_BOOK(model,spot,{_MARKET},TRUE)", 9)
    for column, name in enumerate(_COLUMNS, 1):
        book.workbook.define_name(name, f"={detail.area(1, column, ROWS, column)}")
    _summary(book, detail)
    _positions(book, detail)
    _expiries(book)
    _scenarios(book)
    return book.close()
