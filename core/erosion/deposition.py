"""Where the soil that is not delivered comes to rest, and what the cover saves."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base import planes
from ..base.journal import Journal
from ..base.tiling import Plane
from ..equations.retention import trapped_share
from ..maps.surface import Surface, formula, held
from ..maps.sweep import collect
from ..terrain import d8
from ..terrain.drainage import Terrain, at_least
from .hillslopes import Hillslopes
from .lakes import CHANNEL_KM2


class SedimentFate(NamedTuple):
    """All in t/ha/yr."""

    deposition: Surface
    avoided_erosion: Surface
    avoided_export: Surface


def sediment_fate(
    slopes: Hillslopes, loss: Surface, bare_loss: Surface, sdr: Surface, journal: Journal
) -> SedimentFate:
    """As in InVEST's SDR, but all that is left where overland flow ends settles there, so that no mass is lost."""
    terrain, area_ha = slopes.terrain, Surface(lambda block: block.area_ha)
    ends = formula(lambda stop, km2: stop | at_least(km2, CHANNEL_KM2), slopes.ended, held(terrain.upslope_km2))
    ended = collect(ends, terrain.domain, journal, bool)
    shares = _trapped_shares(sdr, ended, terrain, journal)
    stranded = formula(
        lambda tonnes, ratio, hectares: np.nan_to_num(tonnes * (1 - ratio) * hectares), loss, sdr, area_ha
    )
    settled_t = collect(stranded, terrain.domain, journal)
    trapped_t = _from_above(settled_t, ended, shares, terrain, journal)
    planes.update(np.multiply, trapped_t, shares)
    planes.update(lambda own, stop, trapped: own * stop + trapped, settled_t, ended, trapped_t)
    planes.assign(trapped_t, ended, 0)
    journal.method(
        "Deposition: each cell traps a share of the undelivered soil from above, by the rise of the delivery ratio to "
        "the next cell. The rest settles on the cell where it meets a stream, water or the sea."
    )
    avoided = formula(lambda bare, now: np.maximum(bare - now, 0), bare_loss, loss)
    export = formula(
        lambda saved, ratio, trapped, hectares: saved * ratio + trapped / hectares,
        avoided,
        sdr,
        held(trapped_t),
        area_ha,
    )
    return SedimentFate(formula(np.divide, held(settled_t), area_ha), avoided, export)


def _trapped_shares(sdr: Surface, ended: Plane, terrain: Terrain, journal: Journal) -> Plane:
    """The share that each cell traps of what comes from above. Where overland flow ends, that is all."""
    known = formula(lambda ratio, stop: np.where(stop, 1, np.nan_to_num(ratio)), sdr, held(ended))
    ratios, direction = collect(known, terrain.domain, journal), terrain.network.direction
    shares = planes.made_like(
        ratios, np.float32, lambda rows: trapped_share(ratios[rows], d8.at_next(ratios, direction, rows))
    )
    planes.assign(shares, ended, 1)
    return shares


def _from_above(stranded_t: Plane, ended: Plane, trapped_shares: Plane, terrain: Terrain, journal: Journal) -> Plane:
    """The undelivered soil that enters each cell. No cell traps its own."""
    leaving_t = planes.cellwise(lambda own, stop: own * ~stop, stranded_t, ended)
    direction = terrain.network.direction
    entering_t = planes.made_like(leaving_t, np.float32, lambda rows: d8.from_donors(leaving_t, direction, rows))
    terrain.network.accumulate(entering_t, journal, passing=planes.cellwise(lambda share: 1 - share, trapped_shares))
    return entering_t
