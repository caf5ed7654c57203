"""Filled days, frozen feeds and pandas labels. The truth is the history before it was spoilt."""

import json

import numpy as np
import pandas as pd
import pytest
from pandas.tseries.holiday import USFederalHolidayCalendar
from typer.testing import CliRunner

import levy_xl as lx
from levy_xl import udfs
from levy_xl.cli import app
from levy_xl.readers.history import as_history
from tests.support import is_error


def walk(days, seed=1, start=100.0):
    returns = 0.008 * np.random.RandomState(seed).standard_t(5, len(days))
    return pd.Series(start * np.exp(returns.cumsum()), days, name="Close")


HOLIDAYS = USFederalHolidayCalendar().holidays("2017", "2021")
TRADED = walk(pd.bdate_range("2017-01-03", "2020-03-02").difference(HOLIDAYS))
EVERY_DAY = TRADED.asfreq("D").ffill()


def rows_of(series):
    return [[str(day.date()), price] for day, price in series.items()]


@pytest.mark.parametrize(
    "filled",
    [
        EVERY_DAY,
        EVERY_DAY.to_numpy(),
        EVERY_DAY[::-1],
        TRADED.asfreq("B").ffill(),
        TRADED.asfreq("D").bfill(),
        TRADED.asfreq("B").bfill(),
    ],
    ids=[
        "every day",
        "no dates",
        "newest first",
        "holidays alone",
        "backward",
        "holidays backward",
    ],
)
def test_filled_days_are_left_out(filled):
    fitted = lx.fit(filled)
    assert fitted.history.prices.tolist() == TRADED.tolist()
    assert fitted.history.periods_per_year == 252
    assert "filled forward on holidays" in fitted.warnings[0]
    assert fitted.warnings[0] in fitted.history.notes


def test_a_weekend_may_fall_on_other_days():
    sunday_to_thursday = EVERY_DAY.shift(-1, "D")
    assert as_history(sunday_to_thursday).prices.tolist() == TRADED.tolist()


@pytest.mark.parametrize(("given", "used"), [(365, 252), (365.25, 252), (261, 252), (250, 250)])
def test_periods_that_count_the_filled_days_give_way(given, used):
    assert as_history(EVERY_DAY, given).periods_per_year == used
    assert as_history(as_history(EVERY_DAY), given).periods_per_year == used


def test_weekly_prices_filled_to_daily_are_weekly():
    weekly = walk(pd.date_range("2018-01-05", periods=80, freq="7D"))
    history = as_history(weekly.asfreq("D").ffill())
    assert (history.prices.tolist(), history.periods_per_year) == (weekly.tolist(), 52)
    with pytest.raises(lx.InputError, match="86% of the prices are frozen or filled"):
        as_history(weekly.asfreq("D").ffill().to_numpy())


def test_every_function_leaves_them_out_and_says_so(tmp_path):
    filled, traded = rows_of(EVERY_DAY), rows_of(TRADED)
    weekends = f"{(EVERY_DAY.index.day_of_week > 4).sum()} filled forward on weekends"
    assert udfs.LEVY_FIT(filled, "NIG-SV") == udfs.LEVY_FIT(traded, "NIG-SV")
    assert udfs.LEVY_BACKTEST_TRADES(filled, 0.5) == udfs.LEVY_BACKTEST_TRADES(traded, 0.5)
    report = udfs.LEVY_FIT_REPORT(filled)
    assert len(report) == len(udfs.LEVY_FIT_REPORT(traded))
    assert report[-1][0] == "data_check"
    assert weekends in report[-1][1]
    assert weekends in udfs.LEVY_FIT_SUMMARY(filled)[4][1]
    path = tmp_path / "filled.csv"
    EVERY_DAY.to_csv(path, index_label="Date")
    for command in (["fit"], ["backtest", "--family", "BS", "--maturity", "6m"]):
        shown = json.loads(CliRunner().invoke(app, [*command, str(path), "--json"]).stdout)
        assert weekends in shown["notes"][0]


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(
    ("repeats", "gone", "words"),
    [
        (slice(0, 40), range(40), "40 flat at the start"),  # the first move is 7%, to catch up
        (slice(300, 320), range(301, 320), "19 frozen for a stretch"),
        (slice(-4, None), range(-3, 0), "3 frozen at the end"),
    ],
)
def test_flat_stretches_are_left_out(dated, repeats, gone, words):
    spoilt = TRADED.copy()
    spoilt.iloc[repeats] = spoilt.iloc[repeats].iloc[0]
    history = as_history(spoilt if dated else spoilt.to_numpy())
    assert history.prices.tolist() == np.delete(spoilt.to_numpy(), gone).tolist()
    assert words in history.notes[0]


def test_a_start_filled_backward_keeps_its_first_real_price():
    padded = np.append(np.full(40, TRADED.iloc[0]), TRADED)
    assert as_history(padded).prices.tolist() == TRADED.tolist()


@pytest.mark.parametrize("part", [slice(0, 400), slice(400, None), slice(300, 400)])
def test_a_list_filled_only_in_part(part):
    days = TRADED.index[part]
    filled = EVERY_DAY[TRADED.index.union(pd.date_range(days[0], days[-1]))]
    assert filled.size > TRADED.size + 40
    assert as_history(filled.to_numpy()).prices.tolist() == TRADED.tolist()


def frozen_in_a_rally():
    """A feed that misses 99 days of a rise of 30%."""
    rally = TRADED * np.exp(np.interp(np.arange(TRADED.size), [400, 500], [0, 0.3]))
    rally.iloc[401:500] = rally.iloc[400]
    return rally


@pytest.mark.parametrize("form", [lambda s: s, lambda s: s[::-1], lambda s: s.to_numpy()])
def test_the_move_that_ends_a_frozen_stretch_is_scaled_to_one_day(form):
    frozen = frozen_in_a_rally()
    wanted = np.delete(np.diff(np.log(frozen)), range(400, 499))
    wanted[400] /= 10  # the root of 100 days
    np.testing.assert_allclose(as_history(form(frozen)).returns, wanted, atol=1e-12)


def test_neither_a_fit_nor_a_backtest_takes_that_move_for_a_jump():
    frozen = frozen_in_a_rally()
    frozen.iloc[100] *= 2  # a dropped spike must not shift the scaling
    vols = [lx.fit(prices, "BS", spikes="drop").model.volatility for prices in (frozen, TRADED)]
    assert vols[0] == pytest.approx(vols[1], rel=0.05)  # 50% apart with the whole move
    run = lx.backtest(frozen, 1 / 12, family="BS", spikes="drop")
    assert run.pnl["bs"].min() > -3  # the whole move costs over 10


def test_monthly_prices_filled_to_daily_keep_their_returns():
    monthly = walk(pd.date_range("2015-01-01", periods=60, freq="MS"))
    history = as_history(monthly.asfreq("D").ffill())
    np.testing.assert_allclose(history.returns[-50:], np.diff(np.log(monthly))[-50:], atol=1e-12)


@pytest.mark.parametrize(
    ("period", "first", "periods"),
    [("D", "2020-01-01", 365), ("W", "2020-01-05", 52), ("M", "2020-01-31", 12)],
)
def test_pandas_periods_are_dated_by_their_ends(period, first, periods):
    series = walk(pd.period_range("2020-01-01", periods=60, freq=period))
    for table in (series, series.reset_index()):
        history = as_history(table)
        assert history.prices.tolist() == series.tolist()
        assert (history.when(0), history.periods_per_year) == (first, periods)
        assert "period" in str(table.reset_index().dtypes.tolist())  # the caller's is untouched


@pytest.mark.parametrize("series", [TRADED, EVERY_DAY, TRADED.round(1)])
def test_a_frozen_feed_is_refused(series):
    frozen = series.copy()
    frozen["2020-02-14":] = frozen["2020-02-14"]
    for function in (lx.fit, lx.fit_report, lambda prices: lx.backtest(prices, 0.5)):
        with pytest.raises(lx.InputError, match=r"frozen.*2020-02-14"):
            function(frozen)
    assert is_error(udfs.LEVY_FIT(frozen.to_numpy()[:, None]), "#VALUE!", "frozen")


@pytest.mark.parametrize("frequency", ["B", "D"])
@pytest.mark.parametrize("seed", range(5))
def test_honest_repeats_stay(frequency, seed):
    days = pd.date_range("2019-01-01", periods=600, freq=frequency)
    trades = np.random.RandomState(seed).random_sample(days.size)
    coarse = [walk(days, seed, start).round(2) for start in (0.3, 2, 10, 100)]
    illiquid = [walk(days, seed).where(trades > idle).ffill().dropna() for idle in (0.05, 0.4, 0.8)]
    for series in (*coarse, *illiquid):
        assert as_history(series.to_numpy()).prices.size == series.size
        history = as_history(series)
        assert history.prices.size == series.size
        assert history.periods_per_year == {"B": 252, "D": 365}[frequency]


def test_a_penny_stock_may_rest_through_a_calm_spell():
    rests = np.tile([1, 2, 1, 3, 1, 1, 5, 2, 1, 9, 1, 2, 16], 8)
    rests[50] = 36
    prices = np.repeat(0.3 + 0.01 * (np.arange(rests.size) % 2), rests)
    assert as_history(prices).prices.size == rests.sum()


@pytest.mark.parametrize(
    "label", [None, 0, 7203, 1.5, "7203", ("Close", "X"), pd.Timestamp("2020-01-01"), "2020-01-01"]
)
def test_any_pandas_label_is_a_heading(label):
    named = TRADED.rename(label)
    for table in (named, named.to_frame(), named.rename_axis(0), named.reset_index(drop=True)):
        history = as_history(table)
        assert history.prices.tolist() == TRADED.tolist()
        assert history.when(0) == ("row 2" if table.index.dtype.kind == "i" else "2017-01-03")


def test_columns_that_pandas_numbered_or_stacked():
    serials = (TRADED.index - pd.Timestamp("1899-12-30")).days
    stacked = pd.DataFrame({("Open", "X"): 2 * TRADED, ("Close", "X"): TRADED})
    numbered = [pd.DataFrame(zip(days, TRADED, strict=True)) for days in (TRADED.index, serials)]
    for table in (stacked, *numbered):
        history = as_history(table)
        assert (history.prices.tolist(), history.when(0)) == (TRADED.tolist(), "2017-01-03")
    with pytest.raises(lx.InputError, match="Several columns"):
        lx.fit(pd.DataFrame({0: TRADED, 1: 2 * TRADED}))
