"""Results set beside the columns of a user's own table."""

import pandas as pd

from psdash.core.data.reading.columns import attribute_names


def beside_own_columns(given: pd.DataFrame, results: pd.DataFrame) -> pd.DataFrame:
    """A user's column that has the name of a result is renamed, and not lost."""
    own = pd.DataFrame(given[attribute_names(given)]).reset_index(drop=True)
    own = own.rename(columns={name: f"{name} (given)" for name in results})
    return pd.concat([own, results.reset_index(drop=True)], axis=1)
