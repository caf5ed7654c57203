"""A seeded sweep of American options: python -m benchmarks.accuracy_american [N].

Each case is 41 strikes of one expiry, which cross the boundary of exercise. They are set against
grids that are at least two levels finer. Then the error is set against simulated hedges.
"""

import math
import sys
from functools import cache
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.ndimage import map_coordinates

import levy_xl as lx
from benchmarks.accuracy_sv import draw_option
from levy_xl.hedging.american import error, premium

_SPOT = 100.0
_MONEYNESS = np.linspace(-0.7, 0.5, 1201)  # the log of spot over strike
_VOLS = np.array([0.1, 0.14, 0.18, 0.22, 0.26, 0.3, 0.35, 0.4, 0.5, 0.7])
_LOOKS = 50  # that a put's holder takes between two hedges
_SIMULATED = [
    ("MERTON(sigma=0.187, intensity=3.6, jump_mean=-0.05, jump_std=0.05)", 115, 1, "put", 0.0),
    ("NIG(alpha=30, beta=-6, delta=1.8)", 85, 0.5, "call", 3.0),
    ("HESTON(v0=0.06, kappa=3, theta=0.06, sigma=0.4, rho=-0.6)", 112, 0.5, "put", 0.0),
    (
        "NIG-SV(alpha=27.5, beta=-5.4, delta=2.2, vol_now=0.36, reversion=4, vol_of_vol=0.35, "
        "correlation=-0.63)",
        *(121, 0.5, "put", 0.0),
    ),
]


def draw_case(seed: int) -> tuple[Any, ...]:
    rng = np.random.default_rng([seed, 6])
    model = draw_option(seed, True)[0]
    model = model.levy if seed % 3 else model
    maturity = math.exp(rng.uniform(math.log(2 / 365), math.log(2)))
    dates = np.arange(rng.uniform(0.002, min(maturity, 0.25)), maturity, 0.25)
    paid: Any = [0.0, rng.uniform(0, 0.08), lx.dividends(dates, rng.uniform(0.2, 2))][seed % 4 % 3]
    kind = "american call" if paid and rng.random() < 0.5 else "american put"
    spread = float(model.volatility_to(maturity)) * math.sqrt(maturity)
    strikes = _SPOT * np.exp(min(spread, 0.4) * np.linspace(-3, 3, 41))
    return model, _SPOT, strikes, maturity, kind, rng.uniform(0.005, 0.08), paid


def gaps(option: tuple[Any, ...]) -> np.ndarray:
    """For the price, the hedge and the error: each strike's gap to finer grids, in tolerances.

    A last row marks the options that gain next to nothing from waiting.
    """
    model, spot, strikes, maturity = option[:4]
    found = [ask(*option) for ask in (lx.price, lx.hedge_ratio, lx.rmse)]
    level = premium.FIRST_LEVEL + (2 if model.volatility_moves else 4)
    with patch.multiple(premium, FIRST_LEVEL=level):
        finer = [ask(*option) for ask in (lx.price, lx.hedge_ratio, lx.rmse)]
    european = lx.rmse(*option[:4], "call", *option[5:])
    waiting = np.maximum(found[0], finer[0]) - np.sign(found[1]) * (spot - strikes)
    spread = model.volatility_to(maturity) * math.sqrt(maturity)
    waits = (np.abs(found[1]) != 1) | (np.abs(finer[1]) != 1)
    close = waits & (waiting < premium.CLOSE_CALL * spread * spot)
    in_error = error.ERROR_TOLERANCE * np.maximum(finer[2], error.SMALL * european)
    bounds = [
        premium.PRICE_TOLERANCE * spot + 0 * european,
        np.where(close, premium.CLOSE_CALL_HEDGE, premium.HEDGE_TOLERANCE),
        np.where(close, error.CLOSE_CALL_ERROR * european, in_error) + 1e-5 * spot,
    ]
    return np.vstack([np.abs(np.subtract(found, finer)) / bounds, close])


def _at_each_vol(model: Any, ask: Any, *terms: Any, **how: Any) -> np.ndarray:
    """A row for each of `_VOLS`, and a column for each of `_MONEYNESS`, on a spot of 1."""
    models = [lx.model_sv(model, vol) for vol in _VOLS] if model.volatility_moves else [model]
    with patch.object(premium, "HEDGE_TOLERANCE", 0.01):  # a hedge that is off costs its square
        rows = [ask(m, 1.0, np.exp(-_MONEYNESS), *terms, **how) for m in models]
    return np.broadcast_to(rows, (_VOLS.size, _MONEYNESS.size))


@cache
def _boundaries(model: Any, left: float, rate: float) -> np.ndarray:
    """Of a put, at each of `_VOLS`. Next to it, the gain from waiting grows as a square."""
    if left <= 0:
        return 0 * _VOLS
    prices = _at_each_vol(model, lx.price, left, "american put", rate)
    roots = np.sqrt(np.maximum(prices - np.expm1(-_MONEYNESS), 0))
    near, far = (_MONEYNESS[np.argmax(roots > root, axis=1)] for root in (0.006, 0.012))
    return 2 * near - far


def simulated_error(
    text: str, strike: float, maturity: float, kind: str, cash: float, *, dates: int, paths: int
) -> tuple[float, float]:
    """Sell, hedge on each date, and stop when the holder exercises; at a rate of 5%.

    A call's stock pays `cash` half way. Prices and hedges come from the public functions. Returns
    the root mean square of the result, and its standard error.
    """
    model, rng, rate = lx.parse_model(text), np.random.default_rng(1), 0.05
    name, looks = f"american {kind}", _LOOKS if kind == "put" else 1
    step, ex_date = maturity / dates / looks, maturity / 2
    share, advance = cash * math.exp(-rate * ex_date) / _SPOT, model.stepper(step)
    rho, diffusion = model.dynamics.rho, getattr(model.levy, "sigma", 0) / model.volatility
    brownian = math.sqrt(rho**2 + (1 - rho**2) * diffusion**2)  # its share of the volatility
    spot, variance = np.full(paths, _SPOT), np.full(paths, model.variance_now)
    sold_at = lx.price(model, _SPOT, strike, maturity, name, rate, lx.dividends([ex_date], cash))
    result, alive = np.full(paths, sold_at), np.ones(paths, dtype=bool)
    for look in range(dates * looks):
        now = look * step
        left, discount = maturity - now, math.exp(-rate * now)
        pays, exercised = np.abs(spot - strike), np.zeros(paths, dtype=bool)
        if cash and 2 * look == dates * looks:
            exercised = spot - strike > lx.price(
                model, spot * (1 - share), strike, left, "call", rate
            )
            spot = spot * (1 - share)
        if look % looks == 0:
            # A dividend is a share of the price, so one spot with many strikes serves all paths.
            wait = ex_date - now if 2 * look < dates * looks else -1
            coming = lx.dividends([wait], share * math.exp(rate * wait))
            terms, periods = (left, name, rate, coming), dates - look // looks
            ratios = _at_each_vol(model, lx.hedge_ratio, *terms, rebalances=periods)
            where = [
                np.interp(np.sqrt(variance), _VOLS, np.arange(_VOLS.size)),
                np.interp(np.log(spot / strike), _MONEYNESS, np.arange(_MONEYNESS.size)),
            ]
            held = map_coordinates(ratios, where, order=1)
        if kind == "put":
            ends = np.maximum(np.round(looks * step * np.array([periods - 1, periods]), 9), 0)
            later, sooner = (_boundaries(model, end, rate) for end in ends.tolist())
            moving = later + (sooner - later) * np.interp(left**0.5, np.sqrt(ends), [0, 1])
            vols = np.sqrt(variance)
            # Looking only now and then is made up for by a shift (Broadie, Glasserman and Kou).
            shift = 0.5826 * brownian * vols * math.sqrt(step)
            exercised = np.log(spot / strike) < np.interp(vols, _VOLS, moving) + shift
        result -= (alive & exercised) * discount * pays
        alive &= ~exercised
        move, variance = advance(rng, variance)
        result += alive * held * discount * spot * np.expm1(move)
        spot = spot * np.exp(move + rate * step)
    payoff = np.maximum(spot - strike if kind == "call" else strike - spot, 0)
    result -= alive * math.exp(-rate * maturity) * payoff
    root = math.sqrt(np.mean(result**2))
    return root, float(np.std(result**2)) / (2 * root * math.sqrt(paths))


def main(count: int) -> int:
    found, refused = [], 0
    for seed in range(count):
        try:
            found.append(gaps(draw_case(seed)))
        except lx.LevyError as refusal:
            refused += 1
            print(f"seed {seed}: {refusal}", flush=True)
        else:
            if found[-1][:3].max() > 1:
                print(f"seed {seed}: {found[-1][:3].max(axis=1).round(1)} tolerances", flush=True)
    print(f"{count} cases, {refused} refused\n| | Options | Beyond the bound | Worst gap / bound |")
    *rows, close = np.hstack(found)
    for where, mask in (("", close == 0), (", next to the boundary", close == 1)):
        for name, row in zip(("Price", "Hedge ratio", "Error"), rows, strict=True):
            beyond, worst = np.count_nonzero(row[mask] > 1), row[mask].max(initial=0)
            print(f"| {name}{where} | {mask.sum():,} | {beyond} | {worst:.2f} |")
    print("\n| Option, 16 hedges | European | American | Simulated | Its standard error |")
    for text, strike, maturity, kind, cash in _SIMULATED:
        paid = lx.dividends([maturity / 2], cash)
        errors = (
            lx.rmse(text, _SPOT, strike, maturity, name, 0.05, paid, rebalances=16)
            for name in (kind, f"american {kind}")
        )
        run = simulated_error(text, strike, maturity, kind, cash, dates=16, paths=50_000)
        cells = " | ".join(f"{figure:.3f}" for figure in (*errors, *run))
        print(f"| {text.partition('(')[0]} {kind} at {strike} | {cells} |", flush=True)
    return refused


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 60))
