"""The backtest on real prices, beside its baselines: python -m benchmarks.markets [FILE ...].

The arch package ships three series. Each further file is a price history, or has a column per
series.
"""

import math
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model
from arch.data import nasdaq, sp500, wti
from scipy.special import ndtr

import levy_xl as lx
from levy_xl.market.volatility import VolatilityFit

FIRST, LONGEST, PATHS = 504, 2520, 2000
WILDEST = 25  # times the sample's variance: drawing one crash twice would otherwise explode
HORIZONS = {"1 week": 5, "1 month": 21, "3 months": 63}


def series(paths: list[str]) -> dict[str, Any]:
    found = {
        "S&P 500": sp500.load()["Adj Close"].to_numpy(),
        "Nasdaq": nasdaq.load()["Adj Close"].to_numpy(),
        "WTI": wti.load().iloc[:, 0].dropna().to_numpy(),
    }
    for path in map(Path, paths):
        try:
            found[path.stem] = lx.read_history(path).prices
        except lx.InputError:
            found |= {
                name: lx.read_history(path, column=name).prices
                for name in pd.read_csv(path).columns[1:]
            }
    return found


def delta_hedged(returns: Any, variances: Any) -> Any:
    """The P&L of a call at the money, in per cent, given the variance forecast until expiry."""
    x = np.concatenate([np.zeros((*returns.shape[:-1], 1)), np.cumsum(returns, axis=-1)], axis=-1)
    spreads = np.sqrt(variances)
    gains = (ndtr(x[..., :-1] / spreads + spreads / 2) * np.diff(np.exp(x))).sum(axis=-1)
    return 100 * (2 * ndtr(spreads[..., 0] / 2) - 1 + gains - np.maximum(np.expm1(x[..., -1]), 0))


def garch_sale(past: Any, later: Any) -> tuple[float, float]:
    """The P&L of the delta at arch's forecast, and its error by filtered historical simulation."""
    scale, steps = past.std(), later.size
    with warnings.catch_warnings(action="ignore"):
        fitted = arch_model(past / scale, mean="Zero", o=1, dist="t", rescale=False).fit(
            disp="off", show_warning=False
        )
    omega, alpha, gamma, beta = fitted.params.iloc[:4]
    persistence, now = min(alpha + gamma / 2 + beta, 0.9999), fitted.forecast().variance.iloc[-1, 0]
    drawn = np.random.default_rng(1).choice(
        fitted.std_resid - fitted.std_resid.mean(), (PATHS, steps)
    )
    returns, totals = np.empty((2, PATHS + 1, steps))
    h, level = np.full(PATHS + 1, now), omega / (1 - persistence)
    for day in range(steps):  # the first path is the real one
        left = steps - day
        totals[:, day] = level * left + (h - level) * (1 - persistence**left) / (1 - persistence)
        returns[:, day] = r = np.append(later[day] / scale, np.sqrt(h[1:]) * drawn[:, day])
        h = omega + (alpha + gamma * (r < 0)) * r * r + beta * h
        h[1:] = np.minimum(h[1:], max(now, WILDEST))
    pnl = delta_hedged(returns * scale, totals * scale**2)
    return pnl[0], math.sqrt(np.mean(pnl[1:] ** 2))


def forecast_sale(past: Any, later: Any) -> float:
    """The delta at our own volatility forecast, with no jumps and no vega in the hedge."""
    fitted = VolatilityFit(past, 252)
    left = np.arange(later.size, 0, -1) / 252
    return delta_hedged(
        later, fitted.model(lx.Heston)[0].total_variance(left, fitted.variances_after(later)[:-1])
    )


def rms(values: Any) -> float:
    return math.sqrt(np.mean(np.square(values)))


def run(job: tuple[Any, int]) -> list[float]:
    """Every method sells on the same days."""
    prices, steps = job
    returns, ours = (
        np.diff(np.log(prices)),
        lx.backtest(prices, steps / 252, family="NIG-SV", spikes="keep"),
    )
    levy = lx.backtest(prices[(FIRST - 252) % steps :], steps / 252, spikes="keep")
    levy_pnl, levy_band = (
        figures["vo"][-ours.sold_at.size :] for figures in (levy.pnl, levy.predicted)
    )
    sales = [(returns[max(0, t - LONGEST) : t], returns[t : t + steps]) for t in ours.sold_at]
    garch_pnl, garch_band = np.array([garch_sale(*sale) for sale in sales]).T
    return [
        ours.sold_at.size,
        ours.realised_rmse("vo"),
        ours.ratio("vo"),
        100 * ours.share_beyond("vo"),
        rms(levy_pnl),
        rms(levy_pnl) / rms(levy_band),
        rms(garch_pnl),
        rms(garch_pnl) / rms(garch_band),
        rms([forecast_sale(*sale) for sale in sales]),
    ]


def main(paths: list[str]) -> None:
    every = series(paths)
    for horizon, steps in HORIZONS.items():
        chosen = every if steps > 5 else {"S&P 500": every["S&P 500"]}
        with ProcessPoolExecutor() as pool:
            table = np.array(list(pool.map(run, [(prices, steps) for prices in chosen.values()])))
        print(
            f"\n| {horizon} | Sold | NIG-SV realised | Ratio | Beyond 3, % | NIG realised | Ratio "
            f"| GARCH realised | Ratio | Forecast alone |\n|---|{'--:|' * 9}"
        )
        for name, (sold, *row) in zip(chosen, table, strict=True):
            print(
                f"| {name} | {sold:.0f} | "
                + " | ".join(f"{v:.{2 - (k == 2)}f}" for k, v in enumerate(row))
                + " |"
            )
        if len(table) > 1:
            ours, beyond, levy, garch = np.median(table[:, [2, 3, 5, 7]], axis=0)
            print(f"| Median | | | {ours:.2f} | {beyond:.1f} | | {levy:.2f} | | {garch:.2f} | |")
            against = np.exp(np.log(table[:, [1, 6, 8]] / table[:, [4]]).mean(axis=0))
            print(
                "\nRealised over NIG's: ours {:.3f}, GARCH {:.3f}, forecast alone {:.3f}".format(
                    *against
                )
            )


if __name__ == "__main__":
    main(sys.argv[1:])
