"""What a model is: four cumulants and a drift, and for a Lévy family its law as well."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from levy_xl.arrays import Array
from levy_xl.domains import MAX_TEXT, Domain, checked_scalar
from levy_xl.errors import DomainError, InputError
from levy_xl.models.events import Events
from levy_xl.numerals import in_excel_digits
from levy_xl.quadrature.contour import Shape
from levy_xl.quadrature.special import horner

# Years, and a variance, that stand for 0 in a quotient.
NO_TIME, NO_VARIANCE = 1e-12, 1e-16
_VARIANCES = (1e-17, 1e6)  # a year's, beyond which the cumulants underflow or overflow
_LARGEST_CONVEXITY = 1e5  # the log of E[S^2], about
_TEXT_DIGITS = (17, *range(14, 1, -1))
_DATE_DIGITS = 7  # at least, so that an event on the day of an expiry stays on it
_SERIES_ORDER = 17
_SERIES_REACH = 0.1  # of the radius of convergence, so the last term is below rounding

Sampler = Callable[[np.random.Generator, int], Array]
# From each path's variance to its log return over one step, and its variance after that.
Stepper = Callable[[np.random.Generator, Array], tuple[Array, Array]]


class Coordinate(NamedTuple):
    """One direction in which a fit searches: where it starts, and its range."""

    default: float
    low: float
    high: float


class Dynamics(NamedTuple):
    """As in dv = k (theta - v) dt + xi sqrt(v) dW, with correlation rho."""

    v0: float
    k: float
    theta: float
    xi: float
    rho: float


LOG_VOL = Coordinate(math.log(0.2), math.log(1e-3), math.log(4.9))


def _pair(name: str, value: float, digits: int) -> str:
    if name in ("event_in", "event_every"):
        digits = max(digits, _DATE_DIGITS)
    return f"{name}={float(f'{value:.{digits}g}')!r}".removesuffix(".0")


@dataclass(frozen=True)
class Model(ABC):
    """The annual log return X of the stock in excess of rate - dividend_yield.

    `drift` is the mean of X. Without it the discounted stock is a martingale. `str(model)` is the
    text that worksheets hold. Build one from a family's class, `model_from_moments` or
    `parse_model`; parameters out of range raise `DomainError`.

    `volatility`, `skewness` and `kurtosis` are those of a year's return, and `kurtosis` is the
    excess: a day's is 252 times as large. `time_step` is in years. All four leave out the `events`,
    which `model_events` adds.

    >>> import levy_xl as lx
    >>> model = lx.model_from_moments("NIG", 0.2, 0, 10)
    >>> [round(value, 4) for value in (model.kurtosis, 252 * model.time_step)]
    [0.0397, 5.0]
    """

    family: ClassVar[str]
    domains: ClassVar[dict[str, Domain]]
    has_jumps: ClassVar[bool] = True
    volatility_moves: ClassVar[bool] = False
    drift: float | None = field(default=None, kw_only=True)
    events: Events | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name, domain in self.domains.items():
            object.__setattr__(self, name, checked_scalar(name, getattr(self, name), domain))
        try:
            self._validate()
            least, most = _VARIANCES
            usable = least < self.cumulant(2) < most and math.isfinite(self.cumulant(4))
        except (OverflowError, ZeroDivisionError):
            usable = False
        if not usable:
            raise DomainError(f"{self} has no usable variance; check the size of its parameters.")
        if self.events:
            self._validate_events()
        if self.drift is not None:
            drift = checked_scalar("drift", self.drift)
            object.__setattr__(self, "drift", drift)
            if abs(drift) > 2 + self.cumulant(2):
                raise DomainError(
                    f"drift is {drift:g}, too large for an annual log return. "
                    f"For {drift:g}% write {drift / 100:g}."
                )

    def __str__(self) -> str:
        """With all digits, unless the text would then be too long for a formula."""
        values = self.parameters | ({} if self.drift is None else {"drift": self.drift})
        for digits in _TEXT_DIGITS:
            pairs = ", ".join(_pair(name, value, digits) for name, value in values.items())
            if len(text := f"{self.family}({pairs})") <= MAX_TEXT:
                break
        return text

    def _validate_events(self) -> None:
        raise InputError(
            f"{self.family} takes no events, since it has no law to add them to. Take a family "
            "such as NIG with the same moments."
        )

    def with_events(self, events: Events | None) -> Self:
        """The same model with those events in place of its own."""
        return self if events == self.events else replace(self, events=events)

    def events_until(self, time: Any) -> Any:
        """How many events an option that expires then lives to see."""
        return self.events.until(time) if self.events else 0

    def events_past(self, time: Any) -> Any:
        """How many are over by a date of trading."""
        return self.events.past(time) if self.events else 0

    def events_between(self, start: Any, end: Any) -> Any:
        """How many come in a period that starts on a date of trading."""
        return self.events_until(end) - self.events_past(start)

    def event_variance(self, count: Any) -> Any:
        """Of the log return over so many events."""
        return count * self.events.vol**2 if self.events else 0.0

    @abstractmethod
    def _validate(self) -> None:
        """Raise if the parameters, each inside its own domain, do not fit together."""

    @abstractmethod
    def cumulant(self, order: int) -> float:
        """The cumulant of X of that order, from 2 up."""

    @abstractmethod
    def _convexity(self) -> float:
        """log E[e^X] - E[X]."""

    @classmethod
    @abstractmethod
    def _match(
        cls, vol: float, skew: float, kurtosis: float, jump_share: float
    ) -> dict[str, float]:
        """The parameters that give these annual moments."""

    @classmethod
    def matching(
        cls, vol: float, skew: float, kurtosis: float, jump_share: float, drift: float | None
    ) -> Self:
        """The member of the family with these annual moments."""
        return cls.rounded(cls._match(vol, skew, kurtosis, jump_share), drift)

    @classmethod
    def coordinates(cls, kurtosis_range: tuple[float, float]) -> dict[str, Coordinate]:
        """The space in which a fit searches the family. `at` gives the model at a point."""
        raise InputError(
            f"family is {cls.family}, which has no law to fit to quotes or by likelihood. Take a "
            "family such as NIG."
        )

    @classmethod
    def at(cls, point: list[float], vol_scale: float, periods: float) -> Self:
        """The martingale at a point, with its volatility and kurtosis in other units."""
        raise NotImplementedError

    @classmethod
    def rounded(cls, parameters: dict[str, float], drift: float | None = None) -> Self:
        """A model from computed parameters, cut to the 15 digits that Excel keeps."""
        values = {name: in_excel_digits(v) + 0.0 for name, v in parameters.items()}
        return cls(**values, drift=drift, events=None)

    @property
    def parameters(self) -> dict[str, float]:
        """The native parameters and those of the events, without the drift."""
        native = {name: getattr(self, name) for name in self.domains}
        return native | self.events.parameters if self.events else native

    @cached_property
    def volatility(self) -> float:
        """The standard deviation of X."""
        return math.sqrt(self.cumulant(2))

    @property
    def variance_now(self) -> float:
        return self.volatility**2

    def total_variance(self, maturity: Any) -> Any:
        """The variance that is expected until then, but for that of the events."""
        return self.volatility**2 * maturity

    def volatility_to(self, maturity: Any) -> Any:
        """The root of the average variance that is expected until then, events included."""
        if not (self.volatility_moves or self.events):
            return self.volatility
        from_events = self.event_variance(self.events_past(maturity))
        maturity = np.maximum(maturity, NO_TIME)
        variance = (self.total_variance(maturity) + from_events) / maturity
        return np.sqrt(np.maximum(variance, NO_VARIANCE))

    def substeps(self, step: float) -> int:
        """Into how many parts a simulation cuts one step."""
        return 1

    def stepper(self, step: float) -> Stepper:
        """A source of moves over `step` years."""
        raise NotImplementedError

    @property
    def skewness(self) -> float:
        """The skewness of X: the paper's skewness rate."""
        return self.cumulant(3) / self.volatility**3

    @property
    def kurtosis(self) -> float:
        """The excess kurtosis of X: the paper's excess kurtosis rate."""
        return self.cumulant(4) / self.volatility**4

    @cached_property
    def mean(self) -> float:
        """The mean of X, which is `drift` if that was given."""
        return -self._convexity() if self.drift is None else self.drift

    @property
    def excess_return(self) -> float:
        """log E[e^X], the paper's kappa(1). It is 0 for a martingale."""
        return self.mean + self._convexity()

    @property
    def time_step(self) -> float:
        """The time step equivalent of jumps, in years."""
        return max(self.kurtosis - self.skewness**2, 0.0) / 2


@dataclass(frozen=True)
class LawModel(Model):
    """A model whose whole law is known: a Lévy process, at the speed that a variance sets."""

    @property
    @abstractmethod
    def levy(self) -> "LevyModel":
        """That process, as a martingale without events."""

    @property
    @abstractmethod
    def dynamics(self) -> Dynamics: ...

    def _validate_events(self) -> None:
        if self.drift is not None:
            raise InputError(
                f"{self.family} has both a drift and events. With events the discounted stock is "
                "a martingale: leave drift out."
            )

    def shape(self, maturity: float) -> Shape:
        """How far contours may bend and must reach."""
        return Shape()

    def event_cgf(self, z: Array) -> Array | float:
        """What one event adds to log E[S^z]."""
        return self.events.cgf(z) if self.events else 0.0

    def scheduled(self, z: Array, left: Any, expiry: float | None = None) -> Array | float:
        """What events add to log E[S^z] over an option's last `left` years.

        Those start today, unless `expiry` gives the years from today to their end.
        """
        if not self.events:
            return 0.0
        start = 0.0 if expiry is None else expiry - left
        return self.events_between(start, start + left) * self.events.cgf(z)

    def strip_until(self, time: float) -> tuple[float, float]:
        """The interval of Re z in which both the jumps and the events until then have moments."""
        low, high = self.levy.strip
        reach = self.events.reach if self.events and self.events.until(time) else math.inf
        return max(low, -reach), min(high, reach)


@dataclass(frozen=True)
class LevyModel(LawModel):
    """A Lévy process, known through kappa(z) = log E[e^(zX)]."""

    @cached_property
    def levy(self) -> "LevyModel":
        if self.drift is None and self.events is None:
            return self
        return replace(self, drift=None, events=None)

    @cached_property
    def dynamics(self) -> Dynamics:
        """A variance that stands still."""
        return Dynamics(self.cumulant(2), 1.0, self.cumulant(2), 0.0, 0.0)

    @property
    @abstractmethod
    def strip(self) -> tuple[float, float]:
        """The open interval of Re z in which kappa is finite."""

    @abstractmethod
    def centred_cgf(self, z: Array) -> Array:
        """kappa(z) - z E[X], with branch cuts on the real axis alone and full digits near 0."""

    @abstractmethod
    def sampler(self, step: Any) -> Sampler:
        """A source of increments of X over `step` years, less their mean."""

    def sampler_by_time(self, usual: float) -> Callable[[np.random.Generator, Array], Array]:
        """The same with a time for each increment. This one needs `sampler` to take an array."""
        return lambda rng, times: self.sampler(times)(rng, times.size)

    def stepper(self, step: float) -> Stepper:
        draw, drift = self.sampler(step), self.mean * step
        return lambda rng, variance: (draw(rng, variance.size) + drift, variance)

    def log_density(self, x: Array, step: float, smoothing: float) -> Array | None:
        """Of centred increments, if it has a closed form. Atoms get the deviation `smoothing`."""
        return None

    @property
    def radius(self) -> float:
        """The size of z up to which kappa is close to its Taylor series."""
        return min(-self.strip[0], self.strip[1])

    def cgf(self, z: Array) -> Array:
        """kappa(z)."""
        return self.centred_cgf(z) + self.mean * z

    @cached_property
    def convexities(self) -> tuple[float, float]:
        """The centred kappa at 1 and 2."""
        with np.errstate(all="ignore"):
            one, two = self.centred_cgf(np.array([1.0, 2.0])).real
        if not two < _LARGEST_CONVEXITY:
            raise DomainError(f"{self} has an E[S^2] too large to compute; use smaller jumps.")
        return float(one), float(two)

    def _convexity(self) -> float:
        return self.convexities[0]

    def _require_second_moment(self, condition: str) -> None:
        if not self.strip[1] > 2:
            raise DomainError(
                f"{self} has no finite E[S^2], so no hedging error: it needs {condition}. "
                "Lower the volatility, the kurtosis or the size of upward jumps."
            )

    @cached_property
    def _series(self) -> list[float]:
        return [self.cumulant(n) / math.factorial(n) for n in range(2, _SERIES_ORDER + 1)]

    def _mend_near_zero(self, values: Array, z: Array) -> Array:
        """Replace a closed form by its series where it would cancel."""
        near = np.abs(z) < _SERIES_REACH * self.radius
        if near.any():
            small = z[near]
            values[near] = horner(self._series, small) * small * small
        return values
