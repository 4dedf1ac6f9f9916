"""catchload:lsfactor"""

from __future__ import annotations

from ...core.gis.geotiff import BandInfo
from ...core.maps.sweep import sweep
from ..framework import Algorithm, Group, RasterOutput, Run, Spec
from ..inputs.ls_inputs import LS_METHOD, LS_OPTIONS, MULTIPLE_FLOW, check_ls, read_ls
from ..inputs.terrain_inputs import CLOSED_LAKES, DEM, DRAINAGE, STREAM_AREA, read_terrain
from ..inputs.tiling_inputs import TILING, Appetite

OUTPUT = RasterOutput("OUTPUT", "LS factor", "1 for the unit plot, which is 22.13 m long at 9 %. 0 on channels.")


class LsFactor(Algorithm):
    spec = Spec(
        "lsfactor",
        "LS factor: slope length and steepness",
        Group.EROSION,
        """Works out RUSLE's LS factor from a DEM. θ is the slope angle, and λ the slope length in metres.

        Desmet and Govers 1996: L = ((A + D²)^(m+1) − A^(m+1)) / (D^(m+2)·x^m·22.13^m), for an area A that enters a cell
        of side D, where x = |sin aspect| + |cos aspect|. m and S are McCool's. L stops growing where the slope
        reaches the longest length, even within a cell.

        McCool et al. 1987 and 1989: L = (λ/22.13)^m, with m = β/(1 + β) and β = (sin θ/0.0896)/(3·sin^0.8 θ + 0.56).
        S = 10.8·sin θ + 0.03 below 9 %, else 16.8·sin θ − 0.5. λ is the longest flow path to the cell's lower edge.

        Wischmeier and Smith 1978: (λ/22.13)^m·(65.41·sin²θ + 4.56·sin θ + 0.065), with m from 0.2 to 0.5. It rests on
        plots of about 3 to 18 % slope, and overstates steeper ones.

        Moore and Burch 1986: (As/22.13)^0.4·(sin θ/0.0896)^1.3, where As is the upslope area per unit width. This
        form, without the factor 1.4, has not been checked against the original paper.

        All were fitted on farm plots, not on mountainsides. Channels get 0, as the equation does not apply there.
        """,
        [DEM, LS_METHOD.but(advanced=False), STREAM_AREA, *LS_OPTIONS, *DRAINAGE, CLOSED_LAKES, *TILING, OUTPUT],
        tags="usle, rusle, topographic factor, desmet, govers, mccool, moore, burch",
    )

    def check(self, run: Run) -> None:
        check_ls(run)

    def compute(self, run: Run) -> None:
        with run.stage(0, 0.6):
            terrain = read_terrain(run, tiled=Appetite(more_steps=int(run[MULTIPLE_FLOW])))
        with run.stage(0.6, 0.75):
            ls = read_ls(run, terrain)
        with run.stage(0.75, 1):
            sweep(terrain.domain, run.raster(OUTPUT, terrain.domain, [(BandInfo("LS"), ls)]), run)
