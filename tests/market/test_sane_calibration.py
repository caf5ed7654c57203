"""Calibration where the quotes leave the tails open."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import levy_xl as lx
from levy_xl import udfs
from levy_xl.cli import app
from tests.support import is_error

# A market with no upward jumps, as an index nearly is.
INDEX = (
    "MERTON-SV(sigma=0.24, intensity=0.2, jump_mean=-0.3, jump_std=0.05, vol_now=0.21, "
    "reversion=4, vol_of_vol=1.4, correlation=-0.72)"
)


def smiles(model, days, noise=0.0, seed=0):
    rng, table = np.random.RandomState(seed), [["strike", "maturity", "iv"]]
    for years in np.array(days) / 365:
        strikes = 100 * np.exp(0.2 * years**0.5 * np.linspace(-2.2, 1.2, 11))
        vols = lx.implied_vol(lx.price(model, 100, strikes, years), 100, strikes, years)
        vols = vols + noise * rng.standard_normal(vols.size)
        table += [[k, years, vol] for k, vol in zip(strikes, vols, strict=True)]
    return table


@pytest.mark.parametrize("family", ["NIG-SV", "VG-SV", "KOU-SV"])
def test_fits_that_price_alike_hedge_alike(family):
    errors = []
    for seed in range(3):
        found = lx.calibrate(family, 100, smiles(INDEX, [7, 14, 28], 2e-4, seed))
        assert found.liquid_rmse_vol_points < 0.25
        assert lx.hedge_ratio(found.model, 100, 111, 30 / 365) == pytest.approx(
            lx.hedge_ratio(INDEX, 100, 111, 30 / 365), abs=0.07
        )
        errors.append(lx.rmse(found.model, 100, 100, 30 / 365))
    assert max(errors) < 1.1 * min(errors)


@pytest.mark.parametrize("family", ["MERTON", "KOU"])
def test_a_levy_fit_invents_no_upper_tail(family):
    """Rare and huge jumps can imitate a smile that lasts."""
    true = "HESTON(v0=0.03, kappa=2, theta=0.04, sigma=0.6, rho=-0.1)"
    found = lx.calibrate(family, 100, smiles(true, [30, 90, 180]))
    assert lx.hedge_ratio(found.model, 100, 111, 30 / 365) == pytest.approx(
        lx.hedge_ratio(true, 100, 111, 30 / 365), abs=0.1
    )


@pytest.mark.parametrize(
    "true",
    [
        "KOU(sigma=0.15, intensity=1, p_up=0.1, eta_up=3, eta_down=5)",
        "NIG-SV(alpha=3, beta=-1, delta=0.12, vol_now=0.2, reversion=0.3, vol_of_vol=0.5, "
        "correlation=-0.6)",
    ],
)
def test_exact_quotes_give_back_wild_tails(true):
    model = lx.parse_model(true)
    found = lx.calibrate(model.family, 100, smiles(model, [30, 90, 365, 730]))
    assert found.model.parameters == pytest.approx(model.parameters, rel=2e-3)
    assert found.bounds is None


@pytest.mark.parametrize(
    ("family", "true", "words"),
    [
        ("VG", "VG(sigma=0.01, nu=0.02, theta=-1.5)", "the most downward skew"),
        ("KOU", "KOU(sigma=0.15, intensity=1, p_up=0.1, eta_up=2.02, eta_down=5)", "eta_up = 2.02"),
        ("CGMY", "CGMY(C=30, G=12, M=25, Y=-0.5)", "Y = "),
        ("HESTON", "HESTON(v0=0.04, kappa=2, theta=0.04, sigma=0.2, rho=-0.999)", "rho = -0.99"),
    ],
)
def test_a_parameter_on_a_bound_is_named(family, true, words):
    note = lx.calibrate(family, 100, smiles(true, [30, 90, 365])).notes[-1]
    assert "bound" in note
    assert words in note


def test_the_formulas_and_the_command_name_it_in_the_rows_that_they_had(tmp_path):
    table = smiles("CGMY(C=30, G=12, M=25, Y=-0.5)", [90])
    inside = smiles("CGMY(C=1, G=7, M=15, Y=0.5)", [90])
    for formula in (udfs.LEVY_CALIBRATE_REPORT, udfs.LEVY_CALIBRATE_EXPIRIES):
        rows, usual = (formula("CGMY", 100, quotes, parity=True) for quotes in (table, inside))
        assert len(rows) == len(usual)
        assert "bound: Y = " in rows[-1][1]
        assert "bound" not in str(usual)
    path = tmp_path / "quotes.csv"
    path.write_text("\n".join(",".join(map(str, row)) for row in table))
    command = ["calibrate", str(path), "--family", "CGMY", "--spot", "100", "--json"]
    assert "bound: Y = " in json.loads(CliRunner().invoke(app, command).stdout)["notes"][-1]


@pytest.mark.parametrize(("family", "needed"), [("NIG", 3), ("HESTON", 5), ("KOU-SV", 9)])
def test_too_few_quotes_say_how_many_are_needed(family, needed):
    table = smiles("BS(sigma=0.2)", [90])[:needed]
    assert is_error(udfs.LEVY_CALIBRATE(family, 100, table), "#NUM!", f"at least {needed},")
