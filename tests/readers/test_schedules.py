"""Ex-dates and amounts as data feeds give them."""

import pytest

import levy_xl as lx


def test_an_ex_dates_time_of_day_is_dropped():
    assert lx.dividends(["2027-03-15 09:30"], 0.26, "2027-01-01") == "DIVIDENDS(0.2:0.26)"


@pytest.mark.parametrize("zone", ["America/New_York", "Asia/Tokyo"])
def test_an_ex_date_keeps_its_day_in_any_time_zone(zone):
    dates = pytest.importorskip("pandas").to_datetime(["2027-03-15"]).tz_localize(zone)
    assert lx.dividends(dates, 0.26, "2027-01-01") == "DIVIDENDS(0.2:0.26)"


def test_a_percentage_is_no_cash_dividend():
    with pytest.raises(lx.InputError, match="cash per share"):
        lx.dividends([0.2], ["2%"])
