"""The further sheets of book_risk.xlsx: expiries, scenarios and the option hedge."""

from levy_xl.tenors import DAYS_PER_YEAR
from levy_xl.workbooks import samples
from levy_xl.workbooks.book import Workbook
from levy_xl.workbooks.charts import Series, add_chart, plot_column
from levy_xl.workbooks.common import model_fact, name_events, with_the_events
from levy_xl.workbooks.page import SPACE, Input, Page
from levy_xl.workbooks.pasting import QUOTE_COLUMNS, overflow, paste_sheet
from levy_xl.workbooks.style import AMOUNT, COUNT, DATE
from levy_xl.workbooks.switch import Switch

ROWS = 2_000
_EXPIRIES, _LEGS, _CANDIDATES = 24, 12, 1_000
_TERMS = {"3 months": 0.25, "6 months": 0.5, "Longer": 100}
_SIGNED = "+0%;-0%;0%"
_SCENARIOS, _HEDGE = Switch("run_scenarios"), Switch("run_hedge")
_BELOW_THE_AXIS = -1  # a chart would draw the text "off" as an error of 0
_IN_THE_MODEL = (
    "These hedging errors are at the model's prices, and assume that the shares are adjusted all "
    "the time, whatever the Summary sheet says."
)


def book_call(
    function: str,
    model: str = "model",
    spot: str = "spot",
    keep_rows: str = "",
    horizon: str = "horizon",
    rebalances: str = "rebalances",
) -> str:
    kept = f"{keep_rows}," if function == "LEVY_BOOK" else ""
    return (
        f"{function}({model},{spot},positions,interest_rate,dividend_yield,strategy,method,"
        f"valuation_date,{kept}{horizon},underlying,{rebalances})"
    )


def _expiries(book: Workbook) -> None:
    page = Page(book, "Expiries", "Risk by expiry", (12, 9, 10, 13, 15, 13, 3, 12, 9, 13, 40))
    page.text(
        "A2:K2",
        "Each expiry's part of the book's hedging error, hedged as on the Summary sheet. The row "
        "'other' holds stock and any later expiries, so the columns sum to the book's totals.",
    )
    book.named("calendar_days", f"={DAYS_PER_YEAR}")
    page.header(
        "A4", ("Expiry", "Years", "Positions", "Value", "Shares to trade", "Contribution"), "111111"
    )
    last = 5 + _EXPIRIES
    page.formula(
        f"B5:B{last - 1}",
        '=IF(SUM(C$4:C4)<COUNT(maturities),SMALL(maturities,SUM(C$4:C4)+1),"")',
        "0.000",
    )
    page.formula(
        f"A5:A{last}",
        # An expiry may have a time of day. The rounding keeps midnight on its own day.
        '=IF(B5<>"",INT(ROUND(valuation_date+B5*calendar_days,6)),'
        'IF(SUM(C$4:C4)<COUNT(quantities),"other",""))',
        DATE,
    )
    page.formula(
        f"C5:C{last}",
        '=IF(A5="","",IF(B5="",COUNT(quantities)-SUM(C$4:C4),COUNTIF(maturities,B5)))',
        COUNT,
    )
    for c, source in zip(
        "DEF", ("position_values", "position_hedges", "contributions"), strict=True
    ):
        rest = f"ROUND(SUM({source})-SUM({c}$4:{c}4),2)"
        formula = f'=IF($A5="","",IF($B5="",{rest},SUMIF(maturities,$B5,{source})))'
        page.formula(f"{c}5:{c}{last}", formula, AMOUNT)
    page.header("H4", ("Term", "Up to", "Contribution"), ["", *"11"])
    page.rows("H5", _TERMS.items(), ("", "0.00"))
    page.formula("J5:J7", '=SUMIF(maturities,"<="&I5,contributions)-SUM(J$4:J4)', AMOUNT)
    add_chart(
        page,
        "H10",
        "column",
        "Contribution to the hedging error",
        [Series("Contribution", "H5:H7", "J5:J7")],
        {"name": "Time to expiry, up to"},
        {"name": "Contribution", "num_format": COUNT},
        (520, 320),
    )


def _changed_model(vol: str, kurtosis: str) -> str:
    """With today's volatility and the kurtosis times those cells."""
    skew, excess = model_fact("skew"), model_fact("ex_kurtosis")
    drift = f'IF(ISNUMBER(SEARCH("drift",model)),{model_fact("drift")},"")'
    still = (
        f"LEVY_MODEL(jump_family,{model_fact('vol')}*{vol},{skew}*SQRT({kurtosis}),"
        f"{excess}*{kurtosis},,,{drift})"
    )
    # LEVY_MODEL_INFO gives the moments of the whole return, of which the jumps make this share.
    share = f"(1-{model_fact('correlation')}^2)"
    jumps = (
        f"LEVY_MODEL(jump_family,{model_fact('vol')},{skew}*SQRT({kurtosis})/{share},"
        f"{excess}*{kurtosis}/{share})"
    )
    dynamics = ",".join(map(model_fact, ("reversion", "vol_of_vol", "correlation")))
    changed = (
        f'IF(NOT(vol_moves),{still},IF(jump_family="BS",'
        f"LEVY_MODEL_SV(model,SQRT({model_fact('v0')})*{vol}),"
        f"LEVY_MODEL_SV(IF({kurtosis}=1,model,{jumps}),{model_fact('vol_now')}*{vol},{dynamics})))"
    )
    return f"=IF(AND({vol}=1,{kurtosis}=1),model,{with_the_events(changed)})"


def _scenarios(book: Workbook) -> None:
    page = Page(book, "Scenarios", "Scenarios", (12, 14, 14, 14, 15, 14, 3, 72))
    page.text(
        "A2:H2",
        "The book after a move in the spot, and at a multiple of today's volatility or of the "
        "excess kurtosis. The skew moves with the root of the kurtosis, so that each model exists. "
        "The book is hedged as on the Summary sheet.",
    )
    labels = (
        "Spot move",
        "Volatility x",
        "Kurtosis x",
        "Value",
        "Shares to trade",
        "Hedging error",
    )
    page.header("A4", labels, "111111")
    page.input_list(
        "spot_moves", "A5:A12", (-0.1, -0.05, 0, 0.05, 0.1, 0, 0, 0), _SIGNED, (-0.9, 5)
    )
    page.input_list("vol_multiples", "B5:B12", (1, 1, 1, 1, 1, 0.75, 1.5, 1), "0.00", (0.05, 20))
    page.input_list("kurtosis_multiples", "C5:C12", (*[1] * 7, 2), "0.00", (0, 100))
    page.switch(3, _SCENARIOS, "Compute")
    name_events(book)
    for row in range(5, 13):
        changed = _changed_model(f"Scenarios!B{row}", f"Scenarios!C{row}")
        model = book.spill(f"Model {row}", changed, 1, _SCENARIOS)
        call = book_call("LEVY_BOOK", model.cell(), f"spot*(1+Scenarios!A{row})")
        result = book.spill(f"Scenarios!{row}", f"={call}", 9, _SCENARIOS)
        rows = result.area(0, 0, ROWS + 1, 8)
        for column, at in zip("DEF", (6, 7, 9), strict=True):
            found = result.unless_failed(f'VLOOKUP("total",{rows},{at},FALSE)')
            page.formula(f"{column}{row}", found, AMOUNT)
    errors = [_SCENARIOS.either(f"Scenarios!F{k}", str(_BELOW_THE_AXIS)) for k in range(5, 10)]
    drawn = plot_column(book, "error", [f"={formula}" for formula in errors])
    add_chart(
        page,
        "H4",
        "scatter",
        "Hedging error in the first five scenarios",
        [Series("Hedging error", "A5:A9", drawn)],
        {"name": "Spot move", "num_format": _SIGNED},
        {"name": "Hedging error", "num_format": COUNT, "crossing": "min", "min": 0},
        (500, 320),
        _SCENARIOS,
    )


def _hedge(book: Workbook) -> None:
    page = Page(book, "Hedge", "The best option hedge", (20, 12, 26, 2, 12, 14, *[12] * 4))
    page.text(
        "A2:J2",
        "The options from the Candidates sheet to buy (plus) or sell and hold, while shares hedge "
        "the rest under strategy vo. With a horizon on the Summary sheet, the book is marked to "
        "market; the lines below say what the figures assume. The cost is the half spread paid.",
    )
    page.switch(4, _HEDGE, "Find the hedge")
    page.inputs(
        5,
        [
            Input("max_legs", "Most options", 2, "0", f"up to {_LEGS}", (1, _LEGS)),
            Input("budget", "Budget", None, AMOUNT, "for spreads; blank: none", (0, 1e15)),
            Input("whole", "Whole contracts", True, "", "TRUE or FALSE", ["TRUE", "FALSE"]),
        ],
    )
    call = (
        "LEVY_OPTION_HEDGE(model,spot,positions,candidates,interest_rate,dividend_yield,"
        f"valuation_date,MIN(max_legs,{_LEGS}),budget,whole,horizon,underlying)"
    )
    hedge = book.spill("Hedge", f"={call}", 6, _HEDGE)
    first, rows = hedge.cell(fixed=True), hedge.area(0, 0, _LEGS + 12, 1)
    figures = {
        "Hedging error before": "rmse_before",
        "Hedging error after": "rmse_after",
        "Cost": "total_cost",
        "Shares to trade then": "shares_to_trade",
    }
    for row, (label, key) in enumerate(figures.items(), 9):
        page.put(f"A{row}", label)
        found = hedge.unless_failed(f'VLOOKUP("{key}",{rows},2,FALSE)', fixed=True)
        page.formula(f"B{row}", found, AMOUNT, "key")
    page.header("E4", ("Contracts", "Type", "Strike", "Years", "Multiplier", "Cost"), "111111")
    numbers = (AMOUNT, "General", AMOUNT, "0.000", COUNT, AMOUNT)
    for k, (column, number) in enumerate(zip("EFGHIJ", numbers, strict=True)):
        shown = f'=IF(ISNUMBER({hedge.cell(1)}),{hedge.cell(1, k)},"")'
        page.formula(f"{column}5:{column}{4 + _LEGS}", shown, number)
    problem = f"=IF(ISERROR({first}),LEVY_WHY({first}),{overflow('Candidates', _CANDIDATES)})"
    off = '"The hedge is switched off. Set the cell below to on."'
    page.status("A3:J3", f"={_HEDGE.either(problem, off)}", "The trade is computed.")
    page.put(f"A{6 + _LEGS}", f"={call}", look="typed")
    notes = f'IF({hedge.area(0, 0, _LEGS + 12, 0)}="note",{hedge.area(0, 1, _LEGS + 12, 1)},"")'
    remarks = hedge.area(0, 0, _LEGS + 12, 2)
    marks, legs, exercise = (
        f'IFERROR(VLOOKUP("{key}",{remarks},3,FALSE)&"","")'
        for key in ("rmse_before", "total_cost", "rmse_after")
    )
    assumed = f'IF(ISERROR({first}),"",IF({marks}="","{_IN_THE_MODEL}",{marks}))'
    others = f'TEXTJOIN(" ",TRUE,{notes},{exercise})'
    for row, line in enumerate((assumed, legs, others), 7 + _LEGS):
        said = book.spill(f"Hedge!A{row}", f"={line}", 1).cell()
        shown = _HEDGE.either(f"{said}&{SPACE}", SPACE)
        page.sentence(f"A{row}:J{row}", f"={shown}", "note", 3 if line == others else 2)
    quotes = samples.quotes(samples.VALUATION, (5,), range(80, 125, 5))
    paste_sheet(
        book,
        "Candidates",
        "candidates",
        _CANDIDATES,
        "It needs a symbol, or strike, expiry and type. Bids, asks and a multiplier count.",
        QUOTE_COLUMNS | {"multiplier": COUNT},
        [(*quote, 100) for quote in quotes],
    )


SHEETS = (_expiries, _scenarios, _hedge)
