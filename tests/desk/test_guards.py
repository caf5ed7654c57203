import numpy as np
import pytest

import levy_xl as lx
from levy_xl.udfs import LEVY_SIMULATE
from tests.support import NIG


@pytest.mark.parametrize("level", [95, -0.1, float("nan")])
@pytest.mark.parametrize("measure", ["value_at_risk", "expected_shortfall"])
def test_a_level_is_a_fraction(measure, level):
    with pytest.raises(lx.LevyError, match="level"):
        getattr(lx.simulate(NIG, 100, 100, 0.1, paths=100), measure)(level)


def test_a_simulation_that_runs_low_says_so_in_the_same_shape():
    calm, wild = (
        LEVY_SIMULATE(f"BS(sigma={vol})", 100, 100, 4, None, None, None, None, 4, None, 100)
        for vol in (0.7, 0.8)
    )
    assert [row[0] for row in calm] == [row[0] for row in wild]
    assert dict(calm)["rmse_std_error"] > 0
    assert "run low" in dict(wild)["rmse_std_error"]
    with pytest.warns(UserWarning, match="run low"):
        assert lx.simulate("BS(sigma=0.8)", 100, 100, 4, rebalances=4, paths=100).rmse > 0


def test_a_grid_past_the_limit_is_refused():
    side = np.linspace(1, 2, 100_000)
    with pytest.raises(lx.DomainError, match="limit"):
        lx.price(NIG, side[:, None], side, 1)


def test_a_book_that_does_not_settle_is_given_up_early(monkeypatch):
    from levy_xl.hedging.levy import engine

    sizes, spectrum = [], engine.Spectrum
    monkeypatch.setattr(engine, "Spectrum", lambda *a: sizes.append(a[-1]) or spectrum(*a))
    positions = [(1, "digital call", 100, 1 / 365 / 24), (1, "call", 100, 2)]
    with pytest.raises(lx.AccuracyError):
        lx.book_rmse(lx.model_from_moments("VG", 0.2, -0.5, 8), 100, positions)
    assert max(sizes) < 160_000
