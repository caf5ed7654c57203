"""Commands that fit a model to a file."""

from pathlib import Path
from typing import Annotated

import typer

import levy_xl
from levy_xl.cli.options import (
    AsJson,
    Columns,
    DayFirst,
    Decimal,
    Encoding,
    Sheet,
    Spikes,
    mark_of,
    named_columns,
)
from levy_xl.cli.output import print_fields

app = typer.Typer()
Family = Annotated[str, typer.Option(help="BS, MERTON, NIG, VG, KOU or CGMY.")]


@app.command()
def fit(
    file: Annotated[Path, typer.Argument(help="A price history, CSV or Excel.")],
    family: Family = "NIG",
    column: Annotated[
        list[str] | None,
        typer.Option(
            help="The price column: its heading, its ticker or its number. Or FIELD=HEADING for "
            "date, time, ticker or ignore. May be repeated."
        ),
    ] = None,
    since: Annotated[str | None, typer.Option(help="The first date to use, YYYY-MM-DD.")] = None,
    estimator: Annotated[str, typer.Option(help="moments or mle.")] = "moments",
    periods_per_year: Annotated[
        float | None, typer.Option(help="Returns per year. Default: from the dates.")
    ] = None,
    ticker: Annotated[
        str | None, typer.Option(help="The rows to use, where a column holds several tickers.")
    ] = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    day_first: DayFirst = None,
    encoding: Encoding = None,
    spikes: Spikes = "refuse",
    as_json: AsJson = False,
) -> None:
    """Fit a model to a price history."""
    history = levy_xl.read_history(
        file,
        columns=named_columns(column, "price"),
        encoding=encoding,
        since=since,
        periods_per_year=periods_per_year,
        ticker=ticker,
        sheet=sheet,
        decimal=mark_of(decimal),
        day_first=day_first,
    )
    fitted = levy_xl.fit(history, family, estimator=estimator, spikes=spikes)
    history, periods = fitted.history, history.periods_per_year
    fields = {
        "model": str(fitted.model),
        "price_column": history.price_column,
        "date_column": history.date_column,
        "first": history.when(0),
        "last": history.when(-1),
        "prices": history.prices.size,
        "periods_per_year": int(periods) if periods == int(periods) else periods,
        "vol": fitted.sample.vol,
        "skew": fitted.sample.skew,
        "ex_kurtosis": fitted.sample.ex_kurtosis,
        "sample_drift": fitted.sample.drift,
        "time_step_years": fitted.model.time_step,
        "notes": list(history.notes),
        "warnings": fitted.warnings,
    } | history.reading.summary()
    print_fields(fields, as_json)


@app.command()
def calibrate(
    file: Annotated[Path, typer.Argument(help="A chain of European options, CSV or Excel.")],
    family: Family = "NIG",
    spot: Annotated[float | None, typer.Option(help="Default: as the file states it.")] = None,
    rate: Annotated[
        float | None,
        typer.Option(
            help="Default: from put-call parity if the yield is not given either, else 0."
        ),
    ] = None,
    dividend_yield: Annotated[float | None, typer.Option(help="Default: as for the rate.")] = None,
    valuation_date: Annotated[
        str | None, typer.Option(help="YYYY-MM-DD. Default: as the file states it.")
    ] = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    day_first: DayFirst = None,
    expiry: Annotated[
        str | None, typer.Option(help="YYYY-MM-DD: the expiry to fit, or that of a file with none.")
    ] = None,
    underlying: Annotated[str | None, typer.Option(help="The rows to use, of several.")] = None,
    encoding: Encoding = None,
    column: Columns = None,
    as_json: AsJson = False,
) -> None:
    """Fit a model to option quotes."""
    from levy_xl.tables.dates import date_text

    chain = levy_xl.read_chain(
        file,
        valuation_date=valuation_date,
        expiry=expiry,
        underlying=underlying,
        columns=named_columns(column),
        encoding=encoding,
        sheet=sheet,
        decimal=mark_of(decimal),
        day_first=day_first,
    )
    found = levy_xl.calibrate(family, spot, chain, rate, dividend_yield)
    fields = (
        found.summary()
        | {
            "spot": found.spot,
            "valuation_date": chain.valuation_date and date_text(chain.valuation_date),
            "columns": ", ".join(chain.columns),
            "expiries": len(set(found.maturity.tolist())),
            "shortest_maturity": float(found.maturity.min()),
            "longest_maturity": float(found.maturity.max()),
            "lowest_strike": float(found.strike.min()),
            "highest_strike": float(found.strike.max()),
            "notes": found.notes,
        }
        | found.reading.summary()
    )
    print_fields(fields, as_json)
