import sys
from pathlib import Path

import pytest

import levy_xl as lx
from levy_xl.readers.drafted import without_old_figures
from levy_xl.readers.market_table import read_market_table
from levy_xl.readers.table import read_file
from levy_xl.tables.grid import ReadOptions
from tests.drafting.support import HEADER, PUT, SHARES, TODAY, export, table, type_in
from tests.support import ROOT

EXPORTS = ROOT / "tests" / "data" / "desk_files" / "positions"
MARKET = Path("market.csv")


@pytest.fixture
def draft(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "yfinance", None)  # so that importing it fails
    return lambda *flags: cli("market", "positions.csv", *flags)


@pytest.mark.parametrize("name", ["schwab", "ibkr_flex", "tastytrade", "etrade"])
def test_a_draft_changes_no_figure(cli, name):
    positions = EXPORTS / f"{name}.csv"
    assert cli("market", positions, "--valuation-date", TODAY)[0] == 0
    assert {name: row["spot"] for name, row in table().items()} == {"ABC": "100", "XYZ": "48.5"}
    alone, drafted = (lx.desk_risk(positions, m, None, TODAY).total for m in (None, MARKET))
    assert (drafted.value, drafted.var) == (alone.value, alone.var)
    content = MARKET.read_bytes()
    assert cli("market", positions, "--valuation-date", TODAY)[0] == 0
    assert MARKET.read_bytes() == content


def test_what_is_stated_is_drafted_and_what_is_inferred_is_not(draft):
    export(
        "ABC   270115C00100000,1,3,,,,",
        "ABC   270115P00100000,1,2,,,,",
        "XYZ   270115P00045000,1,2,european,10,EUR,1.1",
        header="symbol,quantity,mark,exercise,multiplier,currency,FXRateToBase",
    )
    status, said = draft()
    names = ("spot", "exercise", "multiplier", "currency", "fx")
    assert [table()["ABC"][name] for name in names] == [""] * 5
    assert [table()["XYZ"][name] for name in names] == ["", "european", "10", "EUR", "1.1"]
    assert status == 0
    assert "ABC: the marks imply a spot of 101, by put-call parity" in said
    assert "Give a spot for XYZ." in said
    assert said.endswith("levy-xl report positions.csv --market market.csv -o report.xlsx\n")


def test_several_currencies_need_an_fx(draft):
    export(f"{SHARES},USD", f"{PUT},EUR", header=f"{HEADER},currency")
    assert "Give an fx for EUR, USD" in draft()[1]


def test_a_date_other_than_the_exports_is_pointed_out(draft):
    export(SHARES)
    said = draft("--valuation-date", "2026-12-16")[1]
    assert f"The positions are of {TODAY}, and the valuation date is 2026-12-16" in said
    assert "--valuation-date 2026-12-16" in said


def test_rows_that_disagree_give_no_spot(draft):
    export(f"{PUT},48", f"{PUT},52", header=f"{HEADER},spot")
    assert "spots from 48 to 52" in draft()[1]
    assert table()["XYZ"]["spot"] == ""


def test_yesterdays_spot_goes_and_a_typed_one_stays(draft):
    names = ("MOVED", "TYPED", "LOST", "SOLD")
    export(*(f"{name},stock,,,1,100" for name in names), day="2026-12-14")
    draft()
    type_in("TYPED", spot="99", rate="4%")
    type_in("MOVED", spot="100.00")  # as Excel may save it

    def spots_today(grid):
        rows = without_old_figures(read_market_table(grid), 46371).rows
        return {row.name: row.spot for row in rows if row.spot}

    assert read_file(MARKET, spots_today, ReadOptions()) == {"TYPED": 99}
    export("MOVED,stock,,,1,103", "TYPED,stock,,,1,103", "LOST,stock,,,1,", "NEW,stock,,,1,7")
    said = draft()[1]
    spots = {name: row["spot"] for name, row in table().items()}
    assert spots == {"LOST": "", "MOVED": "103", "SOLD": "", "TYPED": "99", "NEW": "7"}
    assert read_file(MARKET, spots_today, ReadOptions()) == {"MOVED": 103, "TYPED": 99, "NEW": 7}
    assert table()["TYPED"]["rate"] == "4%"
    assert "Emptied the drafted spot of another day for LOST, SOLD." in said
    assert "your spot of 99 is kept, but the export has 103" in said


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_users_table_keeps_its_form(draft, encoding, end):
    export("ABC,stock,,,3,100.125", "XYZ,stock,,,3,48.5", "NEW,stock,,,3,7.5")
    before = [
        "sep=;",
        "Büro;Ticker;Kurs;Zins",
        '"a;""b""\nc"; xyz ;47,25;3,5%',
        "",
        "=A1;ABC US Equity",
        "Die Kurse sind ohne Gewähr und nur zur Ansicht",
    ]
    MARKET.write_bytes(end.join(before).encode(encoding))
    assert draft()[0] == 0
    after = [
        before[0],
        f"{before[1]};drafted_by_levy_xl",
        f"{before[2]};Positions: your spot of 47.25 is kept, but the export has 48.5",
        "",
        f'{before[4]};100,1250;;"for={TODAY}; spot=100.1250"',
        f';NEW;7,5;;"for={TODAY}; spot=7.5"',
        before[5],
    ]
    assert MARKET.read_bytes() == end.join(after).encode(encoding)


def test_a_new_table_follows_the_decimal_comma(draft):
    export("ABC;stock;;;3;100,5", header=HEADER.replace(",", ";"))
    assert "--decimal comma" in draft("--decimal", "comma")[1]
    assert MARKET.read_text().splitlines()[1].startswith("ABC;100,5;")


@pytest.mark.parametrize("name", ["=1+1", "@SUM(A1)", "+A", "-A", "Société", "A" * 30])
def test_a_name_stays_text_and_reads_back(draft, name):
    export(f"{name},put,45,2027-02-19,-600,0.88")
    for _ in range(2):
        draft()
    (written,) = table()
    assert written[0] not in "=+-@"
    type_in(written, spot="48")
    assert list(lx.desk_risk("positions.csv", MARKET, None, TODAY).underlyings) == [name]


def test_positions_that_name_no_underlying_get_one_row(draft):
    export("stock,,,300,100", header=HEADER.removeprefix("underlying,"))
    for _ in range(2):
        assert draft()[0] == 0
    assert [row["spot"] for row in table().values()] == ["100"]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"Dear desk,\nhello\n", "no market table"),
        (b"date,close\n2026-12-14,1\n2026-12-15,2\n", "no column of underlyings"),
        (b"symbol,price,qty\nABC   270115C00100000,1,1\n", "lists options"),
        (b"underlying,spot,borrow\nABC,,1%\n", "is not understood"),
        (b"underlying,spot,B\xfcro\nABC,,\n", "cannot hold"),
    ],
)
def test_a_file_that_cannot_be_filled_is_left(draft, content, reason):
    export(SHARES, "トヨタ,put,45,2027-02-19,-600,0.88")
    MARKET.write_bytes(content)
    status, said = draft()
    assert (status, MARKET.read_bytes()) == (1, content)
    assert reason in said


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (["-o", "./positions.csv"], "holds the positions"),
        (["-o", "market.xlsx"], "must end in .csv"),
        (["--download"], 'pip install "yfinance'),
    ],
)
def test_refusals_write_nothing(draft, flags, reason):
    export(SHARES)
    content = Path("positions.csv").read_bytes()
    status, said = draft(*flags)
    assert (status, [path.read_bytes() for path in Path().iterdir()]) == (1, [content])
    assert reason in said


def test_an_unclear_date_is_asked_for_and_a_bad_row_is_named(draft):
    export(SHARES, "XYZ,put,45,2020-01-17,1,1", day="01/02/2026")
    assert "reads two ways" in draft()[1]
    assert not MARKET.exists()
    status, said = draft("--month-first")
    assert (status, list(table())) == (1, ["ABC", "XYZ"])
    assert "Positions row 4" in said
