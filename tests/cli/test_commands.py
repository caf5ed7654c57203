"""The commands as a whole, and those that write templates and the add-in."""

import datetime as dt
from types import SimpleNamespace

import pytest
import typer

import levy_xl as lx
from levy_xl.bundled import TEMPLATES, template_path
from levy_xl.cli import app
from levy_xl.excel import doctor, drive
from levy_xl.report import demo
from tests.cli.support import run
from tests.support import values_of

TABLE = "--sheet --decimal --day-first --month-first --encoding --column --json"
HISTORY = f"{TABLE} --family --since --periods-per-year --ticker --spikes --events"
DESK = (
    f"{TABLE} --market --output -o --valuation-date --market-column --multiplier --spikes --horizon"
    " --events --prices"
)
# A flag that is added here needs a test of its effect. One that was released is never removed.
FLAGS = {
    "eval": "",
    "recalc": "--output -o",
    "new": "--output -o --force --valuation-date",
    "demo": "",
    "fit": f"{HISTORY} --estimator",
    "backtest": f"{HISTORY} --maturity --moneyness --option-type --window --rate --output -o",
    "calibrate": (
        f"{TABLE} --family --spot --rate --dividend-yield --valuation-date --exercise "
        "--expiry --underlying --event-date --events --prices"
    ),
    "report": f"{DESK} --strategy --full",
    "hedge": (
        f"{DESK} --chain --max-legs --budget --whole --underlying --chain-column --smile-noise"
    ),
    "market": (
        f"{TABLE.removesuffix(' --json')} --output -o --valuation-date --market-column "
        "--multiplier --download"
    ),
    "install": "",
    "uninstall": "",
    "build-addin": "--output -o --python",
    "doctor": "--excel",
}


def test_the_commands_and_their_flags():
    found = {
        name: {flag for p in command.params for flag in p.opts + p.secondary_opts if flag[0] == "-"}
        for name, command in typer.main.get_command(app).commands.items()
    }
    assert found == {name: set(flags.split()) for name, flags in FLAGS.items()}


@pytest.mark.parametrize("name", FLAGS)
def test_help_lists_every_flag_and_an_unknown_one_is_bad_usage(tmp_path, name):
    done = run(tmp_path, name, "--help")
    assert (done.status, [flag for flag in FLAGS[name].split() if flag not in done.out]) == (0, [])
    assert run(tmp_path, name, "1", "--no-such-flag").status == 2


def test_version(tmp_path):
    assert run(tmp_path, "--version") == (0, f"{lx.__version__}\n", "")


def test_new_replaces_a_file_only_by_force(tmp_path):
    mine, command = tmp_path / "mine.xlsx", ("new", "quick_risk", "-o", "mine.xlsx")
    mine.write_text("mine")
    assert (run(tmp_path, *command).status, mine.read_text()) == (1, "mine")
    assert run(tmp_path, *command, "--force") == (0, "Wrote mine.xlsx\n", "")
    assert mine.read_bytes() == template_path("quick_risk").read_bytes()


def test_new_desk_replaces_its_files_only_by_force(tmp_path):
    mine, command = tmp_path / "mine" / "prices.csv", ("new", "desk", "-o", "mine")
    mine.parent.mkdir()
    mine.write_text("mine")
    assert (run(tmp_path, *command).status, list(mine.parent.iterdir())) == (1, [mine])
    assert run(tmp_path, *command, "--force").status == 0
    names = {path.stem for path in mine.parent.iterdir()}
    assert names == {"positions", "market", "prices", "chain", "earnings"}
    last = dt.date.fromisoformat(mine.read_text().split()[-1].split(",")[0])
    assert 0 <= (dt.date.today() - last).days <= 3


def test_demo_prints_the_figures_of_the_workbooks_that_it_wrote(tmp_path, monkeypatch):
    # Recalculating the templates is slow, and has its own tests.
    monkeypatch.setattr(demo, "recalculate", lambda file: SimpleNamespace(content=file, errors=[]))
    done = run(tmp_path, "demo", "shown")
    names = [*TEMPLATES, "report"]
    assert (done.status, len(done.lines)) == (0, len(names))
    lines = dict(zip(names, done.lines, strict=True))

    def beside(name, sheet, label, right=1):
        rows = values_of(tmp_path / "shown" / f"{name}.xlsx")[sheet].values
        return next(row[row.index(label) + right] for row in rows if label in row)

    premium, shares, risk = (
        beside("hedge_ticket", "Ticket", label, 2)
        for label in ("Premium received", "Shares to trade", "Risk to expiry")
    )
    error = beside("book_risk", "Summary", "Hedging error")
    used, miss = (beside("smile_fit", "Fit", text) for text in ("Quotes used", "Miss, all quotes"))
    held, hedged = (beside("report", "Summary", "The desk", right) for right in (3, 4))
    expected = {
        "hedge_ticket": f"bring {premium:,.0f}; buy {shares:,.0f} shares; a risk of {risk:,.0f}",
        "book_risk": f"a hedging error of {error:,.0f}",
        "model_fit": "use NIG-SV",
        "smile_fit": f"{used} quotes are missed by {miss:.2f} volatility points",
        "report": f"costs {held:,.0f} as the book stands, and {hedged:,.0f} once hedged",
    }
    assert [lines[name] for name, words in expected.items() if words not in lines[name]] == []


def test_build_addin_binds_the_python_that_is_named(tmp_path):
    python = r"C:\Tools\venv\Scripts\python.exe"
    done = run(tmp_path, "build-addin", "--output", "a.xlam", "--python", python)
    assert (done.status, done.lines) == (0, [f"Wrote a.xlam, bound to {python}"])
    assert (tmp_path / "a.xlam").read_bytes().startswith(b"PK")
    assert run(tmp_path, "build-addin", "-o", "a.xlsx").status == 1


def test_doctor_starts_excel_only_when_asked(tmp_path, monkeypatch):
    monkeypatch.setattr(doctor, "examine", lambda: [doctor.Finding("Python", "is fine", "")])
    monkeypatch.setattr(drive, "drive_excel", lambda: doctor.Finding("Excel", "differs", "Mend."))
    assert run(tmp_path, "doctor") == (0, "ok   Python: is fine\n", "")
    done = run(tmp_path, "doctor", "--excel")
    assert (done.status, done.lines[1:]) == (1, ["FAIL Excel: differs", "Mend."])
