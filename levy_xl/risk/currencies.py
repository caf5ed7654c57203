"""Into the report's money, by the market table's `currency` and `fx`."""

from typing import NamedTuple

from levy_xl.risk.underlying import Underlying

_SAME_RATE = 1.01  # two rates for one currency may differ by this factor, as taken hours apart


class Conversion(NamedTuple):
    """With no `rates`, the underlyings cannot be added, and `remark` says why."""

    rates: list[float] | None
    remark: str
    is_guess: bool = False  # some underlyings name a currency, and others do not


def _stated_rates(
    underlyings: list[Underlying], listed: list[tuple[str, float]]
) -> dict[str, set[float]]:
    stated: dict[str, set[float]] = {}
    for currency, fx in (*listed, *((each.currency, each.fx) for each in underlyings)):
        if currency and fx:
            stated.setdefault(currency, set()).add(fx)
    return stated


def _described(underlyings: list[Underlying], rates: list[float], money: str) -> Conversion:
    unknown = [each.name for each in underlyings if not (each.fx or each.currency)]
    if len(unknown) == len(underlyings):
        return Conversion(rates, "taken as one currency" if len(unknown) > 1 else "")
    remark = f"in {money}" if set(rates) == {1.0} else f"converted by fx into {money}"
    if unknown:
        remark = f"{remark}, which is taken as the currency of {', '.join(unknown)}"
    return Conversion(rates, remark, is_guess=bool(unknown))


def conversion(underlyings: list[Underlying], listed: list[tuple[str, float]]) -> Conversion:
    """An fx serves its whole currency. One currency may have none, and is then the report's,
    unless another has an fx of 1."""
    stated = _stated_rates(underlyings, listed)
    held = sorted({each.currency for each in underlyings} - {""})
    for currency in held:
        if (found := stated.get(currency)) and max(found) > _SAME_RATE * min(found):
            both = f"{min(found):g} and {max(found):g}"
            return Conversion(None, f"{currency} has the fx {both} in the market table. Keep one")

    lacking = [currency for currency in held if currency not in stated]
    may_be_own = [*lacking, *sorted(currency for currency, found in stated.items() if 1 in found)]
    has_others = len(held) > 1 or any(each.fx for each in underlyings)
    if lacking and has_others and len(may_be_own) > 1:
        return Conversion(
            None,
            f"the rows are in several currencies ({', '.join(held)}). Give {', '.join(lacking)} "
            "an fx in the market table: the report's money per unit, which is 1 for its own",
        )
    rates = [each.fx or min(stated.get(each.currency, [1.0])) for each in underlyings]
    return _described(underlyings, rates, may_be_own[0] if may_be_own else "the report's money")
