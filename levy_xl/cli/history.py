"""Commands on a price history."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import levy_xl
from levy_xl.cli.events import days_of, named_by
from levy_xl.cli.groups import with_groups
from levy_xl.cli.options import (
    AsJson,
    EventsFile,
    Family,
    Spikes,
    TableOptions,
    check_output,
    named_columns,
)
from levy_xl.cli.output import print_fields, with_progress
from levy_xl.saving import write_atomically

if TYPE_CHECKING:
    from levy_xl.readers.history import History

app = typer.Typer()


@dataclass(frozen=True, kw_only=True)
class HistoryOptions(TableOptions):
    """A price history, and how to read it."""

    file: Annotated[Path, typer.Argument(help="A price history, CSV or Excel.")]
    column: Annotated[
        list[str] | None,
        typer.Option(
            help="The price column: its heading, its ticker or its number. Or FIELD=HEADING for "
            "date, time, ticker or ignore. May be repeated.",
        ),
    ] = None
    since: Annotated[str | None, typer.Option(help="The first date to use, YYYY-MM-DD.")] = None
    periods_per_year: Annotated[
        float | None, typer.Option(help="Returns per year. Default: from the dates.")
    ] = None
    ticker: Annotated[
        str | None,
        typer.Option(help="The rows to use, where the prices or the events have several tickers."),
    ] = None
    spikes: Spikes = "refuse"
    events: EventsFile = None

    def _prices(self, ticker: str | None) -> "History":
        return levy_xl.read_history(
            self.file,
            since=self.since,
            periods_per_year=self.periods_per_year,
            ticker=ticker,
            sheet=self.sheet,
            decimal=self.mark,
            day_first=self.day_first,
            columns=named_columns(self.column, "price"),
            encoding=self.encoding,
        )

    def read(self) -> "History":
        from levy_xl.readers.history import NoTickersError, symbol_of, with_event_days
        from levy_xl.readers.suspects import without_spikes

        if self.events is None:
            return without_spikes(self._prices(self.ticker), self.spikes)
        try:
            history = self._prices(self.ticker)
        except NoTickersError:
            history = self._prices(None)  # the ticker is for the events alone
        table = self.read_events(self.events)
        symbol = self.ticker or symbol_of(
            history, table, "Pick one with --ticker.", named_by(self.file)
        )
        days = days_of(symbol, table, self.events, history.reading)
        return without_spikes(with_event_days(history, days), self.spikes)


@app.command()
@with_groups
def fit(
    *,
    family: Family = "NIG",
    estimator: Annotated[str, typer.Option(help="moments or mle.")] = "moments",
    source: HistoryOptions,
    as_json: AsJson = False,
) -> None:
    """Fit a model to a price history."""
    from levy_xl.market.fitting import as_estimator

    history = source.read()
    fitted = levy_xl.fit(history, family, estimator=as_estimator(estimator), spikes="keep")
    periods = history.periods_per_year
    recommended, advice = fitted.recommendation()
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
        "notes": [*history.notes, *(fitted.events.notes if fitted.events else [])],
        "warnings": fitted.warnings,
        "parameters": [
            {"name": name, "value": value}
            | (fitted.ranges[name]._asdict() if name in fitted.ranges else {})
            for name, value in fitted.model.parameters.items()
        ],
        "volatility_clusters": fitted.clustering.found,
        "clustering_p_value": fitted.clustering.p_value,
        "recommended_model": str(recommended),
        "advice": advice,
    }
    if fitted.events:
        fields |= fitted.events.summary()
    print_fields(fields | history.reading.summary(), as_json)


@app.command()
@with_groups
def backtest(
    *,
    family: Family = "NIG-SV",
    maturity: Annotated[str, typer.Option(help="Of each option: years, or a tenor.")] = "1m",
    moneyness: Annotated[float, typer.Option(help="Strike over spot on the day of sale.")] = 1.0,
    option_type: Annotated[str, typer.Option(help="call, put or a digital.")] = "call",
    window: Annotated[int | None, typer.Option(help="Returns that each fit takes.")] = None,
    rate: Annotated[float, typer.Option(help="The interest rate.")] = 0.0,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A workbook to write, with a chart.")
    ] = None,
    source: HistoryOptions,
    as_json: AsJson = False,
) -> None:
    """Hedge options along a price history, and see whether the predicted risk came true."""
    from levy_xl.domains import checked_scalar
    from levy_xl.report.backtest import backtest_workbook

    history = source.read()
    check_output(output, source.file, source.events)
    years = checked_scalar("maturity", maturity)
    run = levy_xl.backtest(
        history, years, moneyness, option_type, family=family, window=window, rate=rate,
        spikes="keep", progress=lambda sales: with_progress(sales, "Sales", quiet=as_json),
    )  # fmt: skip
    terms = {
        "family": family.upper(),
        "maturity": years,
        "moneyness": moneyness,
        "option_type": option_type,
        "first_sale": history.when(run.sold_at[0]),
        "last_sale": history.when(run.sold_at[-1]),
    }
    if output:
        workbook = backtest_workbook(history, run, {"file": source.file.name} | terms)
        write_atomically(output, workbook)
    fields = terms | run.summary("vo") | {"delta_hedge": run.summary("bs")}
    fields |= {sales: part.summary("vo") for sales, part in run.by_events().items()}
    fields |= {"notes": list(history.notes), "warnings": run.warnings}
    print_fields(fields | history.reading.summary(), as_json)
