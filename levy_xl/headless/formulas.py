"""Rewriting a formula, as Excel saves it, into one that the engine evaluates as Excel would."""

import difflib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import formualizer as fz

from levy_xl.errors import InputError
from levy_xl.headless.corrections import BASIS, CORRECTED, FAILED, NUMBERS, SHOWN
from levy_xl.headless.engine import CELLWISE, SKIPPED, engine_knows
from levy_xl.headless.names import DefinedNames
from levy_xl.headless.references import Area, area_of, split_sheet, with_bare_errors
from levy_xl.udfs import FUNCTIONS

GUARD, EACH = "LEVYXL_GUARD", "LEVYXL_EACH"
_CATCHERS = {"IFERROR", "ISERROR", "ISERR", "ISNUMBER"}
_ONE_VALUE = {
    "SUM", "SUMPRODUCT", "MAX", "MIN", "COUNT", "COUNTA", "AVERAGE", "ROWS", "COLUMNS", "AND", "OR",
    "TODAY",
}  # fmt: skip
_VOLATILE = {
    "NOW", "TODAY", "RAND", "RANDARRAY", "RANDBETWEEN", "OFFSET", "INDIRECT", "CELL", "INFO",
}  # fmt: skip
_LOOKS_IN = {"INDEX": 0, "VLOOKUP": 1, "HLOOKUP": 1, "MATCH": 1}  # which argument
_COMPARISONS = {"=", "<>", "<", ">", "<=", ">="}
_STORED_PREFIX = re.compile(r'("[^"]*")|_xl(?:fn|ws|udf|pm)\.|\[\d+\]!(?=LEVY_)')
# Excel puts the add-in's path, or a mark for an unknown function, before the name.
_LEVY_CALL = re.compile(r"(?:.*!)?(?:_xl[a-z]+\.)*(LEVY_\w+)", re.IGNORECASE | re.DOTALL)
_EXTERNAL = re.compile(r"'?(?:[^'\[]*[\\/])?\[[^\]]+\][^\[\]]*!")
_RELATIVE = re.compile(r"(?<![$A-Za-z])[A-Za-z]|(?<![$\d])\d")
_MAX_NAME_DEPTH = 20


class Unsupported(InputError):
    """A formula that the engine cannot evaluate."""

    excel_code = "#NAME?"


class Expression(NamedTuple):
    text: str
    may_be_array: bool = False


def _concatenated(parts: list[Expression]) -> Expression:
    """A comparison binds last, so its sides are all that stands left and right of it."""
    text, may_be_array = "".join(p.text for p in parts).strip(), any(p.may_be_array for p in parts)
    if signs := [k for k, part in enumerate(parts) if part.text in _COMPARISONS]:
        at = signs[-1]
        left, right = _concatenated(parts[:at]).text, _concatenated(parts[at + 1 :]).text
        if left and right and not (left.endswith('"') or right.startswith('"')):
            text = f"{SHOWN}({left}){parts[at].text}{SHOWN}({right})"
    return Expression(text, may_be_array)


@dataclass
class Rewriting:
    """The rewriting of one cell's formula. Calls of LEVY_ functions get `tag` as first argument."""

    sheet: str
    row: int
    tag: int
    names: DefinedNames
    large_spills: Mapping[tuple[str, int, int], Area]
    formulas: Mapping[tuple[str, int, int], str]  # of all cells, as they were saved
    areas: list[Area] = field(default_factory=list)  # what the formula reads
    asked: list[Area | None] = field(default_factory=list)  # what each LEVY_WHY asks about
    calls_levy: bool = False
    volatile: bool = False  # or it reads cells that `areas` lacks
    reads_spill: bool = False
    _depth: int = 0  # of defined names within defined names

    def rewrite(self, formula: str, intersect: bool = False) -> Expression:
        """Without its "=". With `intersect`, a bare range means its cell in this row or column."""
        tokens = iter(fz.tokenize("=" + with_bare_errors(formula).removeprefix("=")).tokens())
        return self._joined(self._arguments(tokens, intersect))

    @staticmethod
    def _joined(pieces: list[Expression], frame: str = "{}") -> Expression:
        return Expression(
            frame.format(",".join(p.text for p in pieces)), any(p.may_be_array for p in pieces)
        )

    def _arguments(self, tokens: Iterator[Any], intersect: bool) -> list[Expression]:
        """What stands between the commas, up to the closing bracket."""
        arguments: list[list[Expression]] = [[]]
        for token in tokens:
            kind, subtype, piece = token.token_type, token.subtype, Expression(token.value)
            if subtype == fz.TokenSubType.Close:
                break
            if kind == fz.TokenType.Sep and subtype == fz.TokenSubType.Arg:
                arguments.append([])
                continue
            if kind == fz.TokenType.Func:
                piece = self._call(token.value[:-1], self._arguments(tokens, False))
            elif kind == fz.TokenType.Array:
                piece = Expression(
                    self._joined(self._arguments(tokens, False), "{{{}}}").text, True
                )
            elif subtype == fz.TokenSubType.Open:
                if arguments[-1] and arguments[-1][-1].text.endswith(")"):
                    raise Unsupported(
                        "The engine cannot call a LAMBDA directly; recalculate in Excel."
                    )
                piece = self._joined(self._arguments(tokens, intersect), "({})")
            elif kind == fz.TokenType.Operand and subtype == fz.TokenSubType.Range:
                piece = self._operand(token.value, intersect)
            elif token.value == "#" and arguments[-1]:
                piece = self._spill(arguments[-1].pop().text)
            elif token.value == ":":
                piece, self.volatile = Expression(token.value, True), True
            arguments[-1].append(piece)
        return list(map(_concatenated, arguments))

    def _formula_text(self, reference: str) -> Expression:
        if not (area := area_of(reference, self.sheet)) or area.size > 1:
            raise Unsupported("FORMULATEXT needs a plain cell here; recalculate in Excel.")
        if not (saved := self.formulas.get((area.sheet.casefold(), area.top, area.left))):
            return Expression("NA()")
        shown = _STORED_PREFIX.sub(lambda found: found[1] or "", saved.removeprefix("="))
        return Expression('"={}"'.format(shown.replace('"', '""')))

    def _spill(self, anchor: str) -> Expression:
        self.reads_spill = True
        area = area_of(anchor, self.sheet)
        large = area and self.large_spills.get((area.sheet.casefold(), area.top, area.left))
        return Expression(str(large) if large else f"{anchor}#", True)

    def _levy_call(self, name: str, arguments: list[Expression]) -> Expression:
        if name not in FUNCTIONS:
            close = difflib.get_close_matches(name, FUNCTIONS, n=1)
            raise Unsupported(
                f"There is no function {name}." + "".join(f" Did you mean {c}?" for c in close)
            )
        self.calls_levy = True
        given = (
            [piece.text or f'"{SKIPPED}"' for piece in arguments]
            if arguments != [Expression("")]
            else []
        )
        if name == "LEVY_WHY":
            given.insert(0, str(len(self.asked)))
            self.asked.append(area_of(arguments[0].text, self.sheet))
        return Expression(f"{name}({','.join([str(self.tag), *given])})", True)

    def _mended(self, name: str, given: list[Expression]) -> list[Expression]:
        """The arguments with which the engine's function behaves as Excel's does."""
        arguments = list(given)
        if name in _CATCHERS and arguments[0].text and not area_of(arguments[0].text, self.sheet):
            arguments[0] = arguments[0]._replace(text=f"{GUARD}({self.tag},{arguments[0].text})")
        if name == "SUMPRODUCT":
            arguments = [Expression(f"{NUMBERS}({piece.text})") for piece in arguments]
        if name in ("PRICE", "YIELD") and len(arguments) == 7:
            arguments[6] = Expression(f"{BASIS}({arguments[6].text or 0})")
        if name.endswith((".MATH", ".PRECISE")) and arguments[1:2] == [Expression("")]:
            arguments[1] = Expression("1")
        return arguments

    def _call(self, opening: str, arguments: list[Expression]) -> Expression:
        if match := _LEVY_CALL.fullmatch(opening):
            return self._levy_call(match[1].upper(), arguments)
        before, colon, name = opening.rpartition(":")
        bare = re.sub(r"^(_xl(fn|ws|udf)\.)+", "", name, flags=re.IGNORECASE).upper()
        if bare == "ANCHORARRAY" and not colon:
            return self._spill(arguments[0].text)
        self.volatile |= bare in _VOLATILE or bool(colon)
        if bare == "FORMULATEXT":
            return self._formula_text(arguments[0].text)
        if bare == "SINGLE":
            return Expression(f"{before}{colon}@({self._joined(arguments).text})")
        if bare in ("ROWS", "COLUMNS") and (area := area_of(arguments[0].text, self.sheet)):
            # The engine takes a counter such as ROWS(A$1:A5), in A5, for a circular reference.
            return Expression(
                str(1 + (area.bottom - area.top if bare == "ROWS" else area.right - area.left))
            )
        local = name.startswith("_xlpm.") or bare in ("LET", "LAMBDA")
        if not (local or (re.fullmatch(r"[\w.]+", bare) and engine_knows(bare))):
            raise Unsupported(
                f"The engine does not have the function {bare}; recalculate in Excel."
            )
        arguments = self._mended(bare, arguments)
        call = self._applied(bare if bare in CORRECTED and not colon else opening, bare, arguments)
        place = _LOOKS_IN.get(bare, len(arguments))
        searched = arguments[place].text if place < len(arguments) else ""
        if searched.startswith(("LEVY_", "(LEVY_")):  # the engine would turn its error into another
            return call._replace(text=f"IF({FAILED}({searched}),{searched},{call.text})")
        return call

    def _applied(self, opening: str, bare: str, arguments: list[Expression]) -> Expression:
        inner = self._joined(arguments)
        if bare in CELLWISE:
            if any(piece.may_be_array for k, piece in enumerate(arguments) if k in CELLWISE[bare]):
                return Expression(f'{EACH}("{bare}",{inner.text})', True)
            return Expression(f"{opening}({inner.text})", bare == "XLOOKUP")
        return Expression(
            f"{opening}({inner.text})",
            inner.may_be_array if bare in ("IF", "IFERROR") else bare not in _ONE_VALUE,
        )

    def _operand(self, text: str, intersect: bool) -> Expression:
        text = text.removeprefix("[0]!")
        if _EXTERNAL.match(text):
            raise Unsupported(
                f"{text} is in another workbook, which is not read; recalculate in Excel."
            )
        scope, rest = split_sheet(text, self.sheet)
        if area := area_of(text, self.sheet):
            if self._depth and _RELATIVE.search(rest):
                raise Unsupported("A defined name has a relative reference; recalculate in Excel.")
            self.areas.append(area)
            return (
                Expression(f"@{text}")
                if intersect and area.size > 1
                else Expression(text, area.size > 1)
            )
        definition = self.names.definition(text if text.endswith("]") else rest, scope, self.row)
        if definition is None:
            self.volatile = True
            return Expression(text, True)
        if self._depth > _MAX_NAME_DEPTH:
            raise Unsupported(f"The name {rest} is defined by itself.")
        self._depth += 1
        inner = self.rewrite(definition, intersect)
        self._depth -= 1
        return inner if area_of(inner.text, self.sheet) else self._joined([inner], "({})")
