"""Reading the text form of a model, as functions write it and as people type it."""

import re
from functools import lru_cache

from levy_xl.domains import checked_scalar
from levy_xl.errors import InputError
from levy_xl.models.base import LevyModel, Model
from levy_xl.models.events import EVENT_PARAMETERS, Events
from levy_xl.models.families import family_named, model_from_parameters, sv_counterpart
from levy_xl.models.stochastic import SV_PARAMETERS, SVModel
from levy_xl.numerals import typed_number

_CALL = re.compile(r"\s*([^()]*)\(([^()]*)\)\s*")
# A comma before a digit is a decimal comma; any other one separates parameters.
_SEPARATOR = re.compile(r";|,(?!\d)")
_EXAMPLE = "NIG(alpha=15, beta=-5, delta=0.5)"
NO_APPROXIMATION = (
    "model has events, and the paper's approximations spread all jumps evenly over the year. Use "
    "the exact price, hedge ratio and error, or set event_vol to 0."
)


def _pair(item: str) -> tuple[str, float]:
    name, equals, text = (part.strip() for part in item.partition("="))
    if not equals:
        raise InputError(
            f"model has {item.strip()!r:.40} where name=value belongs, as in {_EXAMPLE}."
        )
    if (number := typed_number(text)) is None:
        raise InputError(f"{name:.40} is {text!r:.40} in the model; it must be a number.")
    return name, number


@lru_cache(maxsize=1024)
def parse_model(text: str) -> Model:
    """The model that a line of text describes.

    Case does not matter, and parameters are annual. A text that cannot be read raises `InputError`,
    and a parameter out of range `DomainError`.

    >>> import levy_xl as lx
    >>> lx.parse_model("vg(Sigma=0,12; nu=0,2; theta=-0,14)").nu
    0.2
    """
    call = _CALL.fullmatch(text) if len(text) < 2000 else None
    if not call:
        raise InputError(
            f"model is {text!r:.60}; it must be a text such as {_EXAMPLE}. LEVY_MODEL writes one."
        )
    family = family_named(call[1].strip()).family
    items = [item for item in _SEPARATOR.split(call[2]) if item.strip()]
    return model_from_parameters(family, map(_pair, items))


def as_model(model: object) -> Model:
    """A model, from itself or from its text."""
    if isinstance(model, Model):
        return model
    if not isinstance(model, str):
        raise InputError(f"model is {model!r:.60}; it must be a text such as {_EXAMPLE}.")
    return parse_model(str(model))


def needs_a_law() -> InputError:
    return InputError(
        "model is MOMENTS, which gives approximations only. Use method approx or "
        "LEVY_RMSE_APPROX, or take a family such as NIG with the same moments."
    )


def needs_constant_volatility(model: Model) -> InputError:
    return InputError(
        f"model is {model.family}, whose volatility moves, and this holds only where it stands "
        "still. Use the exact price, hedge ratio and hedging error, or take a family without -SV."
    )


def require_no_events(model: Model) -> None:
    if model.events:
        raise InputError(NO_APPROXIMATION)


def as_levy(model: Model) -> LevyModel:
    """The model, if it is a Lévy model whose whole law is known."""
    if model.volatility_moves:
        raise needs_constant_volatility(model)
    if not isinstance(model, LevyModel):
        raise needs_a_law()
    return model


def as_constant_volatility(model: object) -> Model:
    """A Lévy model without events, or four moments, from itself or from its text."""
    if (found := as_model(model)).volatility_moves:
        raise needs_constant_volatility(found)
    require_no_events(found)
    return found


def model_sv(
    model: Model | str,
    vol_now: float | None = None,
    reversion: float | None = None,
    vol_of_vol: float | None = None,
    correlation: float | None = None,
) -> Model:
    """The model with a variance v that moves.

        dv = reversion (vol^2 - v) dt + vol_of_vol sqrt(v) dW

    `model` is a `Model` or its text. Its own annual volatility becomes the long-run one, and
    `vol_now` is today's. `reversion` is the speed, per year, at which v returns to the long run,
    and `vol_of_vol` is the volatility of v. `correlation` is that of returns with the variance, by
    default 0. For a model that has stochastic volatility already, None keeps its value. A drift or
    MOMENTS raises `InputError`.

    >>> print(model_sv("BS(sigma=0.2)", 0.3, 4, 0.6, -0.7))
    HESTON(v0=0.09, kappa=4, theta=0.04, sigma=0.6, rho=-0.7)
    """
    model = as_model(model)
    events = model.events
    kept: tuple[float | None, ...] = (None, None, None, 0.0)
    if isinstance(model, SVModel):
        v0, k, _, xi, rho = model.dynamics
        model, kept = model.levy, (v0**0.5, k, xi, rho)
    elif not isinstance(model, LevyModel) or model.drift is not None:
        raise InputError(
            f"model is {model}; stochastic volatility needs a family such as NIG or BS, with no "
            "drift. Leave the drift out."
        )
    given = zip(SV_PARAMETERS, (vol_now, reversion, vol_of_vol, correlation), kept, strict=True)
    values = [checked_scalar(name, old if new is None else new) for name, new, old in given]
    return sv_counterpart(type(model)).around(model.levy, *values).with_events(events)


def model_events(
    model: Model | str,
    event_vol: float | None = None,
    event_in: float | str | None = None,
    event_every: float | str | None = None,
    event_kurtosis: float | None = None,
) -> Model:
    """The `model`, or its text, with jumps on known dates, such as earnings.

    `event_vol` is the standard deviation of one event's log jump, not annualised, and 0 takes the
    events away. `event_in` is the years to the first close that holds the news, and 0 means that
    it comes next. `event_every` is the years between events; without it, or with 0, there is one.
    Both may be tenors such as "10d". `event_kurtosis` is the jump's excess kurtosis: 2 by default,
    and 0 is normal. None keeps the model's value. A drift or MOMENTS raises `InputError`.

    >>> print(model_events("BS(sigma=0.3)", 0.06, 0.05, "3m"))
    BS(sigma=0.3, event_vol=0.06, event_in=0.05, event_every=0.25)
    """
    model = as_model(model)
    given = zip(EVENT_PARAMETERS, (event_vol, event_in, event_every, event_kurtosis), strict=True)
    values = {name: value for name, value in given if value is not None}
    kept = model.events.parameters if model.events else {}
    return model.with_events(Events.of(kept | values))
