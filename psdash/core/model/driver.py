"""The field that draws the sites, the *driver*, as one more variable beside the signal. Both have variance 1.

A reading at a site is of the signal, and one at a grid's node is of the driver. Most models' kernels take no notice,
since their signal is its own driver.
"""

import numpy as np

from psdash.core.data.locations import Locations, Places, located

IS_DRIVER = "is driver"


def of_the_driver(places: Places) -> Locations:
    places = located(places)
    return Locations(places.xy, {**places.columns, IS_DRIVER: np.ones(len(places))})
