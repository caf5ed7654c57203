"""The exceptions of the package, each with the Excel error that it becomes in a cell."""


class LevyError(ValueError):
    """A request that has no trustworthy answer. The message names the cause and the remedy.

    It is a `ValueError`, and the base of all errors that bad input causes.

    >>> import levy_xl as lx
    >>> issubclass(lx.LevyError, ValueError)
    True
    """

    excel_code = "#VALUE!"


class InputError(LevyError):
    """The wrong kind of thing: an unknown name, text for a number, an unreadable file.

    A cell shows it as #VALUE!.

    >>> import levy_xl as lx
    >>> issubclass(lx.InputError, lx.LevyError)
    True
    """


class DomainError(LevyError):
    """A value outside its domain, or a request past a size limit.

    A cell shows it as #NUM!.

    >>> import levy_xl as lx
    >>> issubclass(lx.DomainError, lx.LevyError)
    True
    """

    excel_code = "#NUM!"


class AccuracyError(LevyError):
    """A result that cannot be computed to the stated accuracy, or a fit that did not converge.

    A cell shows it as #NUM!. No result is given in its place.

    >>> import levy_xl as lx
    >>> issubclass(lx.AccuracyError, lx.LevyError)
    True
    """

    excel_code = "#NUM!"
