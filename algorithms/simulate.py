"""Simulate realisations."""

from __future__ import annotations

from ..core.extensions import refuse_secondary
from ..core.jobs.realisations import check_simulation, write_realisations
from ..core.progress import Progress
from ..core.simulation.conditional import SimulationSettings
from .base import KrigingAlgorithm
from .groups import data, grid, mean, model, neighbourhood, series, times, vertical
from .inputs import Inputs
from .outputs import Outputs
from .parameters import Parameter, advanced, flag, integer, seed
from .study import read_study_and_table
from .translation import tr

MAX_REALISATIONS = 10_000


class Simulate(KrigingAlgorithm):
    """Gaussian simulation on a grid, through time."""

    def name(self) -> str:
        return "simulate"

    def shortHelpString(self) -> str:
        return tr(
            "Draws equally likely versions of the whole series of maps. Kriged maps are smoother "
            "than the truth. Realisations vary in space and time as the model says the truth "
            "does, so use them for questions such as how many days in a row exceed a limit."
        )

    def define(self) -> list[Parameter]:
        return [
            *data.parameters(),
            integer(
                "REALISATIONS",
                tr("Realisations"),
                tr("How many series of maps to draw."),
                default=SimulationSettings.count,
                least=1,
                most=MAX_REALISATIONS,
            ),
            *times.parameters(period_means=False),
            *grid.parameters(),
            *advanced(
                seed(
                    tr("The same seed, data and settings give the same realisations."),
                    SimulationSettings.seed,
                ),
                flag(
                    "CONDITIONAL",
                    tr("Condition on the observations"),
                    tr("If off, the observations give only the model and the mean."),
                    default=True,
                ),
            ),
            *vertical.parameters(),
            *model.parameters(),
            *mean.parameters(),
            *neighbourhood.parameters(),
            *series.parameters(),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        study, table = read_study_and_table(inputs, progress.part(0, 0.05), will_fit=True)
        refuse_secondary(study.observations, tr("Simulation"))
        study.require_rasters()
        cells, mask = grid.read_grid(inputs, study.observations, progress)
        settings = SimulationSettings(inputs["REALISATIONS"], inputs["SEED"], inputs["CONDITIONAL"])
        folder = outputs.folder
        check_simulation(cells, study.steps, settings.count, folder)
        kriger, _ = study.kriger(progress.part(0.05, 0.2))
        maps = write_realisations(
            kriger, study.steps, cells, folder, settings, mask, study.rasters, progress.part(0.2, 1)
        )
        series.publish(maps, inputs, outputs, progress, study.observations, table.feature_ids)
