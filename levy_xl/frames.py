"""Results as pandas tables. pandas is slow to import, so that waits until one is asked for."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame as Frame
else:
    Frame = Any


def frame(data: Any, **options: Any) -> Frame:
    import pandas as pd

    return pd.DataFrame(data, **options)
