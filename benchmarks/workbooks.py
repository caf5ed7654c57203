"""Recalculation without Excel, and how soon a hopeless book is refused."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import levy_xl as lx
from benchmarks.timing import Row, best_of, tenfold
from levy_xl.bundled import template_path
from levy_xl.headless.calculator import evaluate_formula
from levy_xl.headless.recalc import recalculate


def _refused() -> None:
    book = [(1, "digital call", 100, 1 / 365 / 24), (1, "call", 100, 2)]
    with suppress(lx.AccuracyError):
        lx.book_rmse(lx.model_from_moments("VG", 0.2, -0.5, 8), 100, book)


def rows() -> Iterator[Row]:
    book = partial(recalculate, template_path("book_risk").read_bytes())
    yield Row("Recalculating `book_risk`", best_of(book), "the target", 4, 1)
    large, small = (
        partial(evaluate_formula, f"=SUM(EXP(SEQUENCE({count})/1e6))")
        for count in (150_000, 15_000)
    )
    yield tenfold("`EXP` of 150,000 cells", large, "15,000", small)
    yield Row("Refusing a digital an hour from expiry", best_of(_refused), "the target", 5, 1)
