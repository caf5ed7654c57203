"""hedge_ticket.xlsx: one trade, in money."""

import datetime as dt

from levy_xl.payoffs import PAYOFFS
from levy_xl.tenors import DAYS_PER_YEAR, TRADING_DAYS
from levy_xl.workbooks import ticket_earnings, ticket_sheets
from levy_xl.workbooks.book import Workbook
from levy_xl.workbooks.charts import Series, add_chart
from levy_xl.workbooks.common import (
    DATES,
    DIVIDEND_YIELD,
    MODEL_INPUTS,
    RATE,
    SPOT,
    STRATEGY,
    VALUATION_DATE,
    caught,
    model_fact,
    model_in_use,
)
from levy_xl.workbooks.page import SPACE, Input, Page
from levy_xl.workbooks.style import AMOUNT, COUNT, DATE, PERCENT, PRICE
from levy_xl.workbooks.ticket_sheets import IS_AMERICAN, OPTION, TERMS

_TRADE = (
    Input("quantity", "Quantity", -10, COUNT, "contracts; minus: sold", (-1e9, 1e9)),
    Input("multiplier", "Multiplier", 100, COUNT, "shares per contract", (1e-9, 1e9)),
    Input("option_type", "Type", "call", "", "a digital pays 1", list(PAYOFFS)),
    Input("strike", "Strike", 100, AMOUNT, "price", (1e-9, 1e12)),
    Input("expiry", "Expiry", dt.date(2026, 4, 2), DATE, "a date", DATES),
    VALUATION_DATE,
    SPOT,
    RATE,
    DIVIDEND_YIELD,
    STRATEGY,
    Input("hedges_a_year", "Hedges a year", TRADING_DAYS, COUNT, "252 is daily", (1, 10_000)),
    Input("trading_cost", "Trading cost", 0.0005, "0.000%", "of the value traded", (0, 0.1)),
)
_HELD, _SIZE = "quantity*multiplier", "ABS(quantity)*multiplier"
_HELD_FOR_A_DAY = (
    "LEVY_BOOK_RMSE(day_model,spot,one_option,interest_rate,dividend_yield,strategy,,,"
    "1/trading_days,,1)"
)
_RESULTS = (
    ("Premium received", f"LEVY_VO_PRICE({OPTION})", f"-{_HELD}"),
    ("Shares to trade", f"LEVY_HEDGE_RATIO(hedge_model,{TERMS},,strategy)", f"-{_HELD}"),
    ("Risk over a day", _HELD_FOR_A_DAY, _SIZE),
    ("Risk to expiry", f"LEVY_RMSE({OPTION},strategy,periods)", _SIZE),
    ("To expiry, hedged all day", f"LEVY_RMSE({OPTION},strategy)", _SIZE),
    ("A day, hedged all day", f"LEVY_RMSE(day_model,{TERMS},strategy,,,1/trading_days)", _SIZE),
)
_GREEKS = {
    "delta": ("Delta, shares", ""),
    "gamma": ("Gamma, per 1 of spot", ""),
    "vega": ("Vega, per point", "*1%"),
    "theta": ("Theta, per day", "/calendar_days"),
    "rho": ("Rho, per point", "*1%"),
}


def _figure(page: Page, row: int, label: str, call: str, size: str, look: str) -> None:
    page.put(f"E{row}", label)
    page.formula(f"F{row}", f"={call}", PRICE)
    page.formula(f"G{row}", f"={size}*F{row}", AMOUNT, look)
    page.put(f"H{row}", f"={call}", look="typed")


def _split(page: Page) -> None:
    """Variances add, so each source gets its share of the variance."""
    page.header("E19", ("Where the risk is from", "Share", "Money"), ["", "1", "1"])
    page.rows("E20", [["Jumps"], ["Moving volatility"], ["Rebalancing"], ["Earnings"]], [""])
    calm = f"LEVY_RMSE(calm_model,{TERMS},strategy)"
    page.book.named("calm_risk", f"=IF(has_events,MIN({calm},Ticket!F9),Ticket!F9)")
    still = f"LEVY_RMSE(LEVY_MODEL_SV(calm_model,,,0),{TERMS},strategy)"
    page.book.named("jump_risk", f"=IF(vol_moves,MIN({still},calm_risk),calm_risk)")
    parts = ("jump_risk^2", "(calm_risk^2-jump_risk^2)", "MAX(F8^2-F9^2,0)", "(F9^2-calm_risk^2)")
    for row, part in enumerate(parts, 20):
        page.formula(f"F{row}", f"=IF(F8=0,0,{part}/MAX(F8,F9)^2)", PERCENT)
    page.formula("G20:G23", "=F20*$G$8", AMOUNT)
    add_chart(
        page,
        "H19",
        "column",
        "The risk to expiry, by its source",
        [Series("Risk", "E20:E23", "G20:G23")],
        {"name": "Source"},
        {"name": "Money", "num_format": COUNT, "min": 0},
        (560, 250),
    )


def _as_a_book(page: Page) -> None:
    """Only a book can hold its shares up to any horizon."""
    page.put("E42", "The table one_option, for the risk over a day", look="unit")
    numbers = ("", AMOUNT, "0.000", "")
    page.header("E43", ("option_type", "strike", "years", "  quantity"), numbers)
    for cell, name, number in zip(
        "EFG", ("option_type", "strike", "maturity"), numbers, strict=False
    ):
        page.formula(f"{cell}44", f"={name}", number)
    page.put("H44", 1, look="unit")
    page.define("one_option", "E43:H44")


def _ticket(book: Workbook) -> None:
    page = Page(book, "Ticket", "Hedge ticket", (17, 14, 27, 1, 23, 11, 12, 82))
    page.text(
        "A2:H2",
        "Fill in the yellow cells; the sample is made up. Risk is the root mean square of what "
        "hedging leaves, as a present value. Under strategy bs it includes the known gap between "
        "the model's and the Black-Scholes premium. Each formula can be typed as it stands: its "
        "names are the cells on the left.",
    )
    page.put("A4", "The trade", look="section")
    page.inputs(5, _TRADE)
    page.put("A17", "Years left")
    page.formula("B17", "=(expiry-valuation_date)/calendar_days", "0.000")
    page.define("maturity", "B17")
    page.put("A19", "The model", look="section")
    page.inputs(20, MODEL_INPUTS)
    ticket_earnings.add(page, 32)
    model_in_use(page, 39, "H", ticket_earnings.MODEL_IN_USE)
    book.named("calendar_days", f"={DAYS_PER_YEAR}")
    book.named("trading_days", f"={TRADING_DAYS}")
    book.named("periods", "=MAX(1,ROUND(maturity*hedges_a_year,0))")

    aligned = ["", "1", "1", ""]
    page.header("E4", ("What to do", "Per option", "The trade", "  Formula"), aligned)
    for row, result in enumerate(_RESULTS, 5):
        _figure(page, row, *result, "key" if row < 9 else "plain")
    page.put(
        "E11",
        "Minus means to pay, or to sell. These shares suit an option held to expiry. The risk "
        "over a day holds them; that to expiry uses your hedges a year.",
        look="unit",
    )
    page.header("E12", ("Greeks", "Per option", "The trade", "  Formula"), aligned)
    for row, (name, (label, step)) in enumerate(_GREEKS.items(), 13):
        _figure(page, row, label, f'LEVY_GREEK("{name}",{OPTION}){step}', _HELD, "plain")
    _split(page)
    _as_a_book(page)
    watched = ("plain_model", "model", "Ticket!F5", "Ticket!F8")
    failed = "".join(f"IF(ISERROR({cell}),LEVY_WHY({cell})," for cell in watched)
    page.status(
        "A3:H3",
        f'=IF(maturity<0,"The expiry is before the valuation date.",{failed}'
        f"{ticket_earnings.PROBLEM})))))",
        "The inputs are sound.",
        1,
    )


def _jumps(book: Workbook) -> None:
    page = Page(book, "Jumps", "Jumps alone: the paper's figures", (18, *[15] * 5, 40))
    page.text(
        "A2:G2",
        "One option, hedged all the time, at a volatility that stands still at its long-run level. "
        "So its hedging error may be above or below the ticket's. That of bs is what the "
        "Black-Scholes delta really leaves. The approximations are for European options. This "
        "sheet leaves earnings out.",
    )
    facts = ",".join(map(model_fact, ("vol", "skew", "ex_kurtosis")))
    book.named("jump_model", f"=IF(vol_moves,LEVY_MODEL(jump_family,{facts}),calm_model)")
    option = f"jump_model,{TERMS}"
    page.header("A4", ("", "Exact", "Approximate", "Black-Scholes"), ["", *"111"])
    page.rows("A5", [["Price"], ["Shares to hold"], ["Hedging error"]], [""])
    for row, call in (
        (5, f'LEVY_VO_PRICE({option},"{{}}")'),
        (6, f'LEVY_HEDGE_RATIO({option},"{{}}",strategy)'),
    ):
        page.formula(f"B{row}", f"={call.format('exact')}", PRICE)
        page.formula(f"C{row}", f'=IF({IS_AMERICAN},"none",{call.format("approx")})', PRICE)
    page.formula("B7", f"=LEVY_RMSE({option},strategy)", PRICE)
    no_formula = f'OR(LEFT(option_type)="d",{IS_AMERICAN})'
    page.formula("C7", f'=IF({no_formula},"none",LEVY_RMSE_APPROX({option},strategy))', PRICE)
    page.formula("D5", f"=LEVY_BS_PRICE({option})", PRICE)
    page.formula("D6", f'=LEVY_HEDGE_RATIO({option},,"bs")', PRICE)
    page.formula("D7", f'=LEVY_RMSE({option},"bs")', PRICE)
    page.sentence("A9:G9", f"=LEVY_APPROX_WARNING(jump_model,maturity)&{SPACE}", "note")
    page.put("A11", "Every family with these moments", look="section")
    numbers = ["", *[PRICE] * 5]
    labels = ("Family", "Price", "Shares to hold", "Error, vo", "Error, pure", "Error, bs")
    page.header("A12", labels, numbers)
    families = book.spill("Jumps!A13:F19", f"={caught(f'LEVY_COMPARE({option})', 'n/a')}", 7)
    page.show("A13:F19", families, numbers, skip=(1, 0))
    page.sentence(
        "A21:G21",
        '="Jumps leave about as much risk as rehedging only every "&FIXED(LEVY_TIME_STEP('
        'jump_model)*trading_days,1)&" trading days would in a market without them."',
        lines=1,
    )


def build() -> bytes:
    book = Workbook("Hedge ticket")
    for sheet in (_ticket, _jumps, *ticket_sheets.SHEETS):
        sheet(book)
    return book.close()
