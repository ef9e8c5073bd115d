"""The rules by which places are cut into tiles and given their neighbours.

A saved fit cuts its tiles again when it is loaded, by the rules whose version it records. So a version's rules must
never change, here or in `tiles` and `layout`. To tune them, add a version and make it the current one.
"""

from typing import NamedTuple


class Tiling(NamedTuple):
    tile_size: int  # the usual number of points in a tile
    wide_ring: int  # so many nearest nodes make a ring two cells wide about a tile
    narrow_ring: int  # and so many, one cell wide
    thinning: int  # distant points come from ever thinner samples, each this many times as thin as the last
    from_each_sample: int


TILINGS = {1: Tiling(tile_size=80, wide_ring=21, narrow_ring=6, thinning=4, from_each_sample=6)}
CURRENT_VERSION = 1
