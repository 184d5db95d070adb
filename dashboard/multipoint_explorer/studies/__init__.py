"""The ten studies. Each module turns the results of `mpcore.studies` into a sheet of plots."""

from multipoint_explorer.studies import (
    approach,
    closing,
    convergence,
    cost,
    gap,
    heatmaps,
    offplane,
    potentials,
    symmetry,
    twostep,
)
from multipoint_explorer.studies.base import Study

STUDIES: tuple[Study, ...] = (
    potentials.STUDY,
    closing.STUDY,
    heatmaps.STUDY,
    approach.STUDY,
    offplane.STUDY,
    twostep.STUDY,
    symmetry.STUDY,
    cost.STUDY,
    gap.STUDY,
    convergence.STUDY,
)
