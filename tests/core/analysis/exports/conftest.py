import pytest
import shapely

import psdash
from tests.helpers import fit_quickly


@pytest.fixture
def fit(table):
    """On ground with a hole and a missing corner, so that a flipped or shifted map cannot pass."""
    outline = shapely.box(499_000, 4_699_000, 547_000, 4_724_000) - shapely.box(541_000, 4_712_000, 6e5, 5e6)
    region = outline - shapely.Point(543_500, 4_704_000).buffer(2000)
    return fit_quickly(psdash.read_survey(table, region, crs=32629, transform="log"), "laplace")
