"""One row of a position table, as it is held."""

from dataclasses import dataclass

from levy_xl.payoffs.position import Position

AMERICAN, EUROPEAN = "american", "european"


@dataclass(frozen=True, kw_only=True)
class Holding:
    """`quantity` counts contracts of `multiplier` shares. What does not apply is None."""

    row: int
    underlying: str
    quantity: float
    multiplier: float
    kind: str  # such as put or stock, whatever the exercise
    strike: float | None
    maturity: float | None  # in years
    expiry: float | None  # an Excel serial, if the row gives a date
    expires_today: bool
    exercise: str | None
    mark: float | None  # per share, as the file quotes it

    @property
    def position(self) -> Position:
        option_type = f"{AMERICAN} {self.kind}" if self.exercise == AMERICAN else self.kind
        return Position(self.quantity * self.multiplier, option_type, self.strike, self.maturity)
