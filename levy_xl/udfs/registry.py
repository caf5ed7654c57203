"""The one table of worksheet functions. The add-in, headless recalculation and docs read it."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from levy_xl.errors import InputError, LevyError
from levy_xl.udfs.broadcast import Arguments, Calculation, evaluate
from levy_xl.udfs.cells import OMITTED, CellError
from levy_xl.udfs.parameters import Parameter

FUNCTIONS: dict[str, "WorksheetFunction"] = {}


class WorksheetFunction:
    """Takes cells by position or name, and returns what the cell would show. It never raises."""

    def __init__(self, calculation: Calculation, example: str) -> None:
        self.calculation, self.example = calculation, example
        self.parameters = calculation.parameters
        self.name = self.__name__ = calculation.compute.__name__
        self.__doc__ = inspect.getdoc(calculation.compute) or ""
        summary, _, self.details = self.__doc__.partition("\n\n")
        self.summary = " ".join(summary.split())  # the function wizard shows this
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        self.__signature__ = inspect.Signature(
            [
                inspect.Parameter(
                    p.name, kind, default=inspect.Parameter.empty if p.required else None
                )
                for p in self.parameters
            ]
        )

    @property
    def usage(self) -> str:
        names = (p.name if p.required else f"[{p.name}]" for p in self.parameters)
        return f"{self.name}({', '.join(names)})"

    def _bind(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> list[Any]:
        given = [*args, *(kwargs.pop(p.name, OMITTED) for p in self.parameters[len(args) :])]
        if kwargs or len(given) > len(self.parameters):
            flaw = (
                f"an unknown or repeated argument {next(iter(kwargs))}"
                if kwargs
                else "too many arguments"
            )
            raise InputError(f"The call has {flaw}. Write {self.usage}.")
        return given

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        try:
            with np.errstate(all="ignore"):
                return evaluate(self.calculation, self._bind(args, kwargs))
        except LevyError as error:
            return CellError.of(error)
        except MemoryError:
            return CellError("#NUM!", "There is not enough memory for this. Use smaller ranges.")
        except Exception as error:  # a cell must never show a traceback
            code = "#NUM!" if isinstance(error, ArithmeticError) else "#VALUE!"
            return CellError(code, f"{self.name} failed unexpectedly: {error!r:.200}")


def worksheet(
    *parameters: Parameter, example: str, **how: Any
) -> Callable[[Callable[[Arguments], Any]], WorksheetFunction]:
    """Declare a function. Its docstring is its help, and `how` has the fields of `Calculation`."""

    def declare(compute: Callable[[Arguments], Any]) -> WorksheetFunction:
        function = WorksheetFunction(Calculation(parameters, compute, **how), example)
        FUNCTIONS[function.name] = function
        return function

    return declare
