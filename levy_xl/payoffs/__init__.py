"""The payoffs, one file per kind, and the table of their names."""

from levy_xl.errors import InputError
from levy_xl.names import choose, squeeze
from levy_xl.payoffs.american import AMERICAN_CALL, AMERICAN_PUT
from levy_xl.payoffs.base import Payoff
from levy_xl.payoffs.digital import DIGITAL_CALL, DIGITAL_PUT
from levy_xl.payoffs.vanilla import CALL, PUT

PAYOFFS: dict[str, Payoff] = {
    p.name: p for p in (CALL, PUT, AMERICAN_CALL, AMERICAN_PUT, DIGITAL_CALL, DIGITAL_PUT)
}
PAYOFF_ALIASES = {
    "c": "call",
    "p": "put",
    "calls": "call",
    "puts": "put",
    "europeancall": "call",
    "europeanput": "put",
    "binarycall": "digital call",
    "binaryput": "digital put",
}


def refuse_american_digital(option_type: object) -> None:
    name = squeeze(option_type) if isinstance(option_type, str) else ""
    if "american" in name and ("digital" in name or "binary" in name):
        raise InputError(
            f"option_type is {option_type!r:.40}. An American digital is a one-touch option, which "
            "is not priced: digitals are European."
        )


def as_payoff(option_type: object) -> Payoff:
    """A payoff, from itself or from its name in any case and spacing."""
    if isinstance(option_type, Payoff):
        return option_type
    refuse_american_digital(option_type)
    return choose("option_type", option_type, PAYOFFS, PAYOFF_ALIASES)
