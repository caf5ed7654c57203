"""Reading the text form of a model, as functions write it and as people type it."""

import re
from functools import lru_cache

from levy_xl.errors import InputError
from levy_xl.models.base import LevyModel, Model
from levy_xl.models.families import family_named, model_from_parameters

_CALL = re.compile(r"\s*([^()]*)\(([^()]*)\)\s*")
# A comma before a digit is a decimal comma; any other one separates parameters.
_SEPARATOR = re.compile(r";|,(?!\d)")
_NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(%?)")
_EXAMPLE = "NIG(alpha=15, beta=-5, delta=0.5)"


def _pair(item: str) -> tuple[str, float]:
    name, equals, text = (part.strip() for part in item.partition("="))
    if not equals:
        raise InputError(
            f"model has {item.strip()!r:.40} where name=value belongs, as in {_EXAMPLE}."
        )
    number = _NUMBER.fullmatch(text.replace("\N{MINUS SIGN}", "-"))
    if not number:
        raise InputError(f"{name:.40} is {text!r:.40} in the model; it must be a number.")
    return name, float(number[1].replace(",", ".")) / (100 if number[2] else 1)


@lru_cache(maxsize=1024)
def parse_model(text: str) -> Model:
    """The model that a line of text describes.

    >>> parse_model("vg(Sigma=0,12; nu=0,2; theta=-0,14)").nu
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


def as_levy(model: Model) -> LevyModel:
    """The model, if it is a Lévy model whose whole law is known."""
    if not isinstance(model, LevyModel):
        raise needs_a_law()
    return model
