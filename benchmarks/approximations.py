"""The approximate errors over the exact one: python -m benchmarks.approximations."""

import math
from collections import defaultdict
from contextlib import suppress

import numpy as np

import levy_xl as lx

CASES = 1500
FAMILIES = ("MERTON", "NIG", "VG", "KOU", "CGMY")
DEVIATIONS = np.array([0, -1, 1, -2, 2])  # of the strike from spot
PLACES = ("At the money", "1 sd below", "1 sd above", "2 sd below", "2 sd above")
STEPS = {2: "under 2 time steps", 10: "2 to 10", 50: "10 to 50", math.inf: "over 50"}
SWINGS = {2: "swing under 2", math.inf: "swing over 2"}


def ratios(model: lx.Model, vol: float, maturity: float, method: str) -> np.ndarray:
    option = (model, 1.0, np.exp(DEVIATIONS * vol * math.sqrt(maturity)), maturity)
    return lx.rmse(*option, method="approx", refined=method == "refined") / lx.rmse(*option)


def main() -> None:
    rng, found = np.random.default_rng(1), defaultdict(list)
    for case in range(CASES):
        vol, maturity, kurtosis = np.exp(rng.uniform(*np.log([[0.1, 1 / 52, 2], [0.6, 2, 30]])))
        skew = rng.uniform(-0.3, 0.1) * math.sqrt(kurtosis)
        k, xi, rho, now = rng.uniform([1, 0.2, -0.9, 0.7], [8, 1.5, 0, 1.5])
        with suppress(lx.LevyError):  # moments that the family cannot have
            model = lx.model_from_moments(FAMILIES[case % 5], vol, skew, kurtosis)
            band = next(limit for limit in STEPS if maturity / model.time_step < limit)
            for order, name in enumerate(("approx", "refined")):
                key = (order, band, f"`{name}`, {STEPS[band]}")
                found[key].append(ratios(model, vol, maturity, name))
            if case < CASES / 5:
                swing = xi * math.sqrt(-math.expm1(-k * maturity) / k) / vol
                band = next(limit for limit in SWINGS if swing < limit)
                moving = lx.model_sv(model, now * vol, k, xi, rho)
                row = ratios(moving, vol, maturity, "approx")
                found[2, band, f"Stochastic volatility, {SWINGS[band]}"].append(row)
    print(f"| Formula | Cases | {' | '.join(PLACES)} |\n|---|{'--:|' * 6}")
    for (*_, label), rows in sorted(found.items()):
        spans = np.percentile(rows, [5, 95], axis=0).T
        cells = " | ".join(f"{low:.2f} to {high:.2f}" for low, high in spans)
        print(f"| {label} | {len(rows)} | {cells} |")


if __name__ == "__main__":
    main()
