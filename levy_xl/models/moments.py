"""A model known by its first four moments alone: enough for the approximations.

    c2 = vol^2,  c3 = skew_rate vol^3,  c4 = kurtosis_rate vol^4

These are the cumulants of a year's log return (the paper's section 3).
"""

from dataclasses import dataclass

from levy_xl.domains import FINITE, NON_NEGATIVE, VOLATILITY
from levy_xl.models.base import Model
from levy_xl.models.jumps import unreachable


@dataclass(frozen=True)
class Moments(Model):
    """Annual volatility, with the skewness and excess kurtosis of a one-year log return.

    It serves the approximations only, and needs kurtosis_rate >= skew_rate^2. Otherwise it raises
    `DomainError`.

    Parameters are annual. `drift` is the mean log return in excess of the carry; without it the
    discounted stock is a martingale. It takes no `events`.

    >>> import levy_xl as lx
    >>> round(lx.Moments(0.4, skew_rate=0.0063, kurtosis_rate=0.04).volatility, 4)
    0.4
    """

    family = "MOMENTS"
    domains = {"vol": VOLATILITY, "skew_rate": FINITE, "kurtosis_rate": NON_NEGATIVE}
    vol: float
    skew_rate: float
    kurtosis_rate: float

    def _validate(self) -> None:
        if self.kurtosis_rate < self.skew_rate**2 * (1 - 1e-12):
            raise unreachable("A Lévy process", self.skew_rate, self.kurtosis_rate, 1.0)

    def cumulant(self, order: int) -> float:
        return {2: 1.0, 3: self.skew_rate, 4: self.kurtosis_rate}[order] * self.vol**order

    def _convexity(self) -> float:
        return self.cumulant(2) / 2 + self.cumulant(3) / 6 + self.cumulant(4) / 24

    @classmethod
    def _match(
        cls, vol: float, skew: float, kurtosis: float, jump_share: float
    ) -> dict[str, float]:
        return {"vol": vol, "skew_rate": skew, "kurtosis_rate": kurtosis}
