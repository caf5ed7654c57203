"""Any Lévy family with a variance that moves (Carr, Geman, Madan and Yor 2003).

    dv = k (theta - v) dt + xi sqrt(v) dW

The Lévy process, a martingale with annual variance theta, runs at the speed (1 - rho^2) v / theta,
and rho sqrt(v) dW supplies the rest of the variance. Around Black-Scholes this is Heston (1993).
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, make_dataclass
from functools import cache, cached_property
from typing import Any, ClassVar, Self

import numpy as np

from levy_xl.arrays import Array
from levy_xl.domains import DOMAINS, Domain
from levy_xl.errors import InputError
from levy_xl.models.base import LOG_VOL, NO_TIME, Coordinate, Dynamics, LawModel, LevyModel, Stepper
from levy_xl.models.black_scholes import BlackScholes
from levy_xl.quadrature.contour import Shape

SV_PARAMETERS = ("vol_now", "reversion", "vol_of_vol", "correlation")
_COORDINATES = {
    "log_vol_now": LOG_VOL,
    "log_reversion": Coordinate(math.log(3), math.log(0.02), math.log(200)),
    "log_vol_of_vol": Coordinate(math.log(0.6), math.log(1e-3), math.log(9)),
    "correlation": Coordinate(-0.5, -0.99, 0.99),
}
_VARIANCE = Domain(0, 24.99, "an annual variance from 0 to below 25; 20% volatility is 0.04")
_LEAST_VOL_OF_VOL = 1e-6  # in a simulation, which divides by it
_STEP_IN_REVERSION, _STEP_IN_NOISE = 0.1, 1.0  # the most that k dt and xi^2 dt / v may be
_MOST_SUBSTEPS = 2_000
_CALM = 0.05  # of the time that the Lévy process usually runs
_LEAST_RUN = 1e-7  # of the same, since a sampler takes no time of 0


def _noncentral_gamma(rng: np.random.Generator, shape: float, centrality: Array) -> Array:
    """Half a noncentral chi-square. Where it splits in two, that is drawn faster."""
    if shape <= 0.5:
        return rng.noncentral_chisquare(2 * shape, 2 * centrality) / 2
    normal = rng.standard_normal(centrality.size) * math.sqrt(0.5) + np.sqrt(centrality)
    return rng.standard_gamma(shape - 0.5, centrality.size) + normal * normal


@dataclass(frozen=True)
class SVModel(LawModel):
    """A martingale whose variance moves.

    `volatility`, `skewness`, `kurtosis` and `time_step` hold at the long-run variance, and
    describe the jumps alone.
    """

    base: ClassVar[type[LevyModel]]
    volatility_moves = True

    @classmethod
    @abstractmethod
    def around(cls, levy: LevyModel, vol_now: float, k: float, xi: float, rho: float) -> Self: ...

    def _validate(self) -> None:
        if self.drift is not None:
            raise InputError(
                f"{self.family} takes no drift: with stochastic volatility the discounted stock is "
                "a martingale. Leave drift out."
            )
        _ = self.levy

    def cumulant(self, order: int) -> float:
        return self.levy.cumulant(order) * (1 if order == 2 else 1 - self.dynamics.rho**2)

    def _convexity(self) -> float:
        rho = self.dynamics.rho
        return rho**2 * self.dynamics.theta / 2 - (1 - rho**2) * self.levy.mean

    @classmethod
    def _match(
        cls, vol: float, skew: float, kurtosis: float, jump_share: float
    ) -> dict[str, float]:
        raise InputError(
            f"family is {cls.family}, which four moments do not settle. Write a {cls.base.family} "
            "model, and pass it to LEVY_MODEL_SV (in Python, model_sv)."
        )

    @classmethod
    def coordinates(cls, kurtosis_range: tuple[float, float]) -> dict[str, Coordinate]:
        return cls.base.coordinates(kurtosis_range) | _COORDINATES

    @classmethod
    def at(cls, point: list[float], vol_scale: float, periods: float) -> Self:
        vol_now, k, xi = map(math.exp, point[-4:-1])
        return cls.around(cls.base.at(point[:-4], vol_scale, periods), vol_now, k, xi, point[-1])

    @property
    def variance_now(self) -> float:
        return self.dynamics.v0

    def total_variance(self, maturity: Any, variance: Any = None) -> Any:
        """The integral of the expected variance, which starts from today's unless it is given."""
        v0, k, theta, *_ = self.dynamics
        weight = -np.expm1(-k * maturity) / k
        rest = np.maximum(maturity - weight, 0)
        return (v0 if variance is None else variance) * weight + theta * rest

    def shape(self, maturity: float) -> Shape:
        """The Lévy process's, for the time that it usually runs and for a calm spell."""
        if not self.has_jumps:
            return Shape()
        usual = (1 - self.dynamics.rho**2) * self.total_variance(maturity) / self.dynamics.theta
        shapes = [self.levy.shape(float(share * usual) + NO_TIME) for share in (_CALM, 1)]
        return Shape(min(shape.cone for shape in shapes), max(shape.reach for shape in shapes))

    def substeps(self, step: float) -> int:
        v0, k, theta, xi, _ = self.dynamics
        pace = max(k / _STEP_IN_REVERSION, 2 * xi**2 / ((v0 + theta) * _STEP_IN_NOISE))
        return min(math.ceil(step * pace), _MOST_SUBSTEPS)

    def stepper(self, step: float) -> Stepper:
        """The variance is drawn exactly, as a noncentral chi-square, so Feller's condition is moot.

        Its integral is taken as linear in its two ends, with weights that keep its mean. The drift
        is then set so that the stock is exactly a martingale (Andersen 2008).
        """
        _, k, theta, xi, rho = self.dynamics
        count, xi = self.substeps(step), max(xi, _LEAST_VOL_OF_VOL)
        dt = step / count
        decay, scale = math.exp(-k * dt), -(xi**2) * math.expm1(-k * dt) / (2 * k)
        shape, weight = 2 * k * theta / xi**2, math.tanh(k * dt / 2) / k
        slope = rho / xi * (1 + k * weight) - rho**2 * weight / 2
        level, start_slope = shape * math.log1p(-slope * scale), slope * decay / (1 - slope * scale)
        speed = (1 - rho**2) / theta
        usual = speed * float(self.total_variance(step)) + NO_TIME
        draw = self.levy.sampler_by_time(usual)

        def advance(rng: np.random.Generator, variance: Array) -> tuple[Array, Array]:
            move, ends = np.zeros(variance.size), np.zeros(variance.size)
            for _ in range(count):
                after = scale * _noncentral_gamma(rng, shape, variance * (decay / scale))
                move += slope * after - start_slope * variance + level
                ends += variance + after
                variance = after
            integral = weight * ends + theta * max(step - 2 * weight * count, 0)
            times = speed * integral + _LEAST_RUN * usual
            return move + draw(rng, times) + self.levy.mean * times, variance

        return advance


@dataclass(frozen=True)
class Heston(SVModel):
    """Heston's model under its usual names: variance `v0` today and `theta` in the long run.

        dv = kappa (theta - v) dt + sigma sqrt(v) dW

    All are annual, and `rho` is the correlation of W with returns (Heston 1993). Feller's condition
    need not hold. A value out of range raises `DomainError`. The discounted stock is a martingale,
    so it takes no `drift`. `events` is for `model_events` to set.

    >>> import levy_xl as lx
    >>> lx.Heston(v0=0.09, kappa=4, theta=0.04, sigma=0.6, rho=-0.7).volatility
    0.2
    """

    family = "HESTON"
    base = BlackScholes
    has_jumps = False
    domains = {
        "v0": _VARIANCE,
        "kappa": DOMAINS["reversion"],
        "theta": Domain(1e-12, _VARIANCE.high, "an annual variance above 0 and below 25"),
        "sigma": DOMAINS["vol_of_vol"],
        "rho": DOMAINS["correlation"],
    }
    v0: float
    kappa: float
    theta: float
    sigma: float
    rho: float

    @cached_property
    def levy(self) -> LevyModel:
        return BlackScholes(math.sqrt(self.theta))

    @cached_property
    def dynamics(self) -> Dynamics:
        return Dynamics(self.v0, self.kappa, self.theta, self.sigma, self.rho)

    @classmethod
    def around(cls, levy: LevyModel, vol_now: float, k: float, xi: float, rho: float) -> Self:
        values = (vol_now**2, k, levy.cumulant(2), xi, rho)
        return cls.rounded(dict(zip(cls.domains, values, strict=True)))


class JumpSVModel(SVModel):
    """A family with jumps: its own parameters, and then `SV_PARAMETERS`."""

    def __reduce__(self) -> tuple[Any, ...]:
        """The class is made at run time, so pickle cannot find it by name."""
        return _rebuild, (self.base, self.with_events(None).parameters | {"events": self.events})

    @cached_property
    def levy(self) -> LevyModel:
        return self.base(**{name: getattr(self, name) for name in self.base.domains})

    @cached_property
    def dynamics(self) -> Dynamics:
        vol_now, k, xi, rho = (getattr(self, name) for name in SV_PARAMETERS)
        return Dynamics(vol_now**2, k, self.levy.cumulant(2), xi, rho)

    @classmethod
    def around(cls, levy: LevyModel, vol_now: float, k: float, xi: float, rho: float) -> Self:
        return cls.rounded(
            levy.parameters | dict(zip(SV_PARAMETERS, (vol_now, k, xi, rho), strict=True))
        )


def _rebuild(base: type[LevyModel], parameters: dict[str, Any]) -> SVModel:
    return sv_family(base)(**parameters)


@cache
def sv_family(base: type[LevyModel]) -> type[SVModel]:
    """The class of a jump family with stochastic volatility."""
    domains = base.domains | {name: DOMAINS[name] for name in SV_PARAMETERS}
    namespace = {"family": f"{base.family}-SV", "base": base, "domains": domains}
    fields = [(name, float) for name in domains]
    return make_dataclass(
        f"{base.__name__}SV", fields, bases=(JumpSVModel,), namespace=namespace, frozen=True
    )
