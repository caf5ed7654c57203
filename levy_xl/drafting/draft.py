"""From a file of positions to a market table, and what there is to say about it."""

from collections.abc import Iterator
from pathlib import Path

from levy_xl.drafting.export import Export, Held
from levy_xl.drafting.table import DraftTable
from levy_xl.errors import InputError
from levy_xl.readers.reading import rows_text
from levy_xl.readers.table import grouped
from levy_xl.risk.inputs import UNNAMED, currency_code, faults_text

_SUFFIXES = (".csv", ".tsv", ".txt")
_FROM_POSITIONS = "Positions: "
_SAME_SPOT = 0.001  # a typed spot may be the export's, rounded


def check_target(table: Path, positions: Path) -> None:
    if table.exists() and positions.exists() and table.samefile(positions):
        raise InputError(f"{table} holds the positions. Name another file for the market table.")
    if table.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{table} must end in .csv, since the market table is written as text.")


class Draft:
    """Making one fills the table from the export. `held` is by the table's row."""

    def __init__(self, table: DraftTable, export: Export) -> None:
        self.table, self.export = table, export
        table.write_like(export.grid)
        self._had_old_spot = table.move_to(export.day.serial)
        market = table.read()
        underlyings, self.faults = export.underlyings(market)
        if not underlyings:
            raise InputError(f"No row has an underlying to draft. {faults_text(self.faults)}")
        listed = {row.row - 1: row for row in market.rows}
        self.held: dict[int, Held] = {}
        for held in underlyings:
            row = table.add(held.name or UNNAMED) if held.row is None else held.row
            self.held[row] = held
            for name, value in held.cells.items():
                table.fill(row, name, value)
            if table.is_typed(row, "spot") and (typed := listed[row].spot):
                self._prefer_typed_spot(held, typed)
            if table.is_typed(row, "currency"):
                held.currency = currency_code(listed[row].currency)
            table.remark(row, held.remarks, _FROM_POSITIONS)
        for row in listed.keys() - self.held.keys():
            table.remark(row, [], _FROM_POSITIONS)

    @staticmethod
    def _prefer_typed_spot(held: Held, typed: float) -> None:
        if "spot" in held.cells and held.spot and abs(typed / held.spot - 1) > _SAME_SPOT:
            held.remarks.append(f"your spot of {typed:g} is kept, but the export has {held.spot:g}")
        held.spot = held.spot or typed

    def _names(self, rows: list[int]) -> str:
        return ", ".join(self.table.text(row, "underlying") or UNNAMED for row in rows)

    def _lacking(self, *names: str) -> list[int]:
        return [row for row in self.held if not any(self.table.text(row, n) for n in names)]

    def problems(self) -> Iterator[str]:
        for source, faults in (("Positions", self.faults), ("Market", self.table.read().faults)):
            for rows, reason in grouped(faults):
                yield f"{source} {rows_text(rows)}: {reason}"

    def lines(self) -> Iterator[str]:
        """What was changed, and what is left for the user."""
        table = self.table
        if added := [row for row, held in self.held.items() if held.row is None]:
            yield f"Added {self._names(added)}."
        if renewed := [row for row in self._had_old_spot if table.text(row, "spot")]:
            yield f"Replaced the drafted spot of another day for {self._names(renewed)}."
        if emptied := [row for row in self._had_old_spot if not table.text(row, "spot")]:
            yield f"Emptied the drafted spot of another day for {self._names(emptied)}."
        for row, held in self.held.items():
            if held.remarks:
                yield f"{self._names([row])}: {'; '.join(held.remarks)}."
        if rows := [row for row in self._lacking("spot", "history") if not self.held[row].spot]:
            yield f"Give a spot for {self._names(rows)}."
        if rows := [row for row in self._lacking("rate") if self.held[row].strikes]:
            yield f"Give a rate for {self._names(rows)}. A blank counts as 0."
        unpriced = self._lacking("vol", "history", "model")
        if rows := [row for row in unpriced if not self.held[row].has_marks]:
            yield f"Give a vol or a history for {self._names(rows)}."
        currencies = {table.text(row, "currency") for row in self.held} - {""}
        priced = {table.text(row, "currency") for row in table.rows if table.text(row, "fx")}
        if len(currencies) > 1 and (lacking := sorted(currencies - priced)):
            yield f"Give an fx for {', '.join(lacking)}. That of the report's money is 1."
