"""Moves in a history that look like errors in the data."""

import math
from dataclasses import replace

import numpy as np

from levy_xl.errors import InputError
from levy_xl.names import choose
from levy_xl.readers import stale
from levy_xl.readers.history import History

_SPLITS = ((3, 2), *((n, 1) for n in (2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100)))
_DEVIATIONS = 8  # robust standard deviations, below which no move is suspect
_SMALLEST = 0.15  # in logs; crashes of an index reverse as sharply as a bad tick up to here
_SPIKE = 0.25  # in logs; from here a bad tick is refused, and not only flagged
_CALM = 5  # times the third largest of the ten returns around: a panic has company
_AROUND = 5  # returns on each side
_SPLIT_SLACK = 0.03
_EXTREME = math.log(1.5)

_MOST = 20
_UNDONE = 0.15  # of a leap: if no more is left a day later, the price is back


def as_spike_rule(spikes: object) -> str:
    return choose("spikes", spikes, {rule: rule for rule in ("refuse", "drop", "keep")})


def _large_moves(history: History) -> list[tuple[int, bool]]:
    """The place of each large return, and whether the next one undoes it in a calm market.

    An event explains a move of any size.
    """
    returns = history.returns
    usual = stale.usual_size(returns)
    sizes, found = np.abs(returns), list[tuple[int, bool]]()
    is_large = sizes > max(_DEVIATIONS * usual, _SMALLEST)
    for k in np.flatnonzero(is_large & ~history.is_event).tolist():
        if found[-1:] != [(k - 1, True)]:
            before, after = sizes[max(k - _AROUND, 0) : k], sizes[k + 2 : k + 2 + _AROUND]
            around = sorted([0, 0, 0, *before, *after])
            undone = abs(returns[k : k + 2].sum()) < max(_UNDONE * sizes[k], 3 * usual)
            found.append((k, undone and sizes[k] > _CALM * around[-3]))
    return found


def without_spikes(history: History, spikes: str) -> History:
    """Refuse, drop or keep each price that stands far from two neighbours which agree."""
    if as_spike_rule(spikes) == "keep":
        return history
    sizes = np.abs(history.returns)
    found = [k + 1 for k, undone in _large_moves(history) if undone and sizes[k] > _SPIKE]
    if not found:
        return history
    if as_spike_rule(spikes) == "refuse":
        k = found[0]
        before, price, after = history.prices[k - 1 : k + 2]
        when = "" if history.dates is None else f" on {history.when(k)}"
        others = f" So do {len(found) - 1:,} more." if len(found) > 1 else ""
        raise InputError(
            f"Row {history.rows[k]}: the price{when} is {price:.10g}, between {before:.10g} and "
            f"{after:.10g}. It looks like a bad tick, and would rule the fit.{others} Mend it, or "
            "set spikes (on the command line --spikes) to drop or keep."
        )
    skipped = history.reading.skipped | {"spikes": history.rows[found].tolist()}
    frozen = history.frozen_before
    return replace(
        history,
        prices=np.delete(history.prices, found),
        dates=None if history.dates is None else np.delete(history.dates, found),
        rows=np.delete(history.rows, found),
        frozen_before=None if frozen is None else np.delete(frozen, found),
        reading=replace(history.reading, skipped=skipped),
    )


def suspect_moves(history: History) -> list[str]:
    """A dated sentence for each move that looks like a bad tick or an unadjusted split."""
    returns, found = history.returns, []
    for k, undone in _large_moves(history):
        move = float(returns[k])
        start = f"The move of {math.expm1(move):+.0%} on {history.when(k + 1)}"
        new, old = min(_SPLITS, key=lambda split: abs(math.log(split[0] / split[1]) - abs(move)))
        if undone:
            found.append(f"{start} is undone at the next price: it looks like a bad tick.")
        elif not history.adjusted and abs(math.log(new / old) - abs(move)) < _SPLIT_SLACK:
            split = f"{new}-for-{old}" if move < 0 else f"{old}-for-{new} reverse"
            found.append(f"{start} looks like an unadjusted {split} split. Use adjusted prices.")
        elif abs(move) > _EXTREME:
            advice = "" if history.adjusted else " Check that the prices are adjusted."
            found.append(f"{start} is extreme, and is taken as real.{advice}")
    if len(found) > _MOST:
        return [*found[:_MOST], f"And {len(found) - _MOST} more suspect moves."]
    return found


def _catching_up(history: History) -> list[str]:
    """The largest move that ends a frozen stretch, if it may hide a jump."""
    if history.frozen_before is None:
        return []
    moves = np.diff(np.log(history.prices))
    sizes = np.where(stale.periods_spanned(history.frozen_before) > 1, np.abs(moves), 0.0)
    k = int(sizes.argmax())
    if sizes[k] <= stale.CATCHING_UP * stale.usual_size(moves):
        return []
    return [
        f"The move of {math.expm1(moves[k]):+.0%} on {history.when(k + 1)} ends a frozen stretch "
        f"of {np.diff(history.frozen_before)[k]:,} prices. It is scaled down to one period's "
        f"{math.expm1(history.returns[k]):+.1%}, so any jump within the stretch is missed."
    ]


def data_checks(history: History) -> list[str]:
    """The stale prices that were left out, and the suspect moves among the rest."""
    return [*stale.sentences(history.reading), *_catching_up(history), *suspect_moves(history)]
