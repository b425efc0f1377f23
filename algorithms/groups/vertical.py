"""At which depth or height to predict."""

from __future__ import annotations

from dataclasses import replace

from qgis.core import QgsProcessingParameterRasterLayer

from ...core.data.observations import Observations
from ...core.errors import SettingsError
from ...core.extensions import vertical_name
from ...core.model.model import Model
from ...core.progress import Progress
from ...core.raster.covariates import CovariateRaster
from ...core.raster.level import Level
from ..inputs import Inputs
from ..parameters import Parameter, advanced, helped, number
from ..translation import tr

NAMES = ("VERTICAL_LEVEL", "VERTICAL_RASTER")


def parameters() -> list[Parameter]:
    """For data with a vertical coordinate, one of the two."""
    return advanced(
        number(
            "VERTICAL_LEVEL",
            tr("Vertical level"),
            tr('The depth or height to predict at, in the unit of the "Vertical field".'),
        ),
        helped(
            QgsProcessingParameterRasterLayer("VERTICAL_RASTER", tr("Vertical raster"), None, True),
            tr(
                "A surface to predict along, such as the terrain or a lake's bed, with the unit "
                'and the sign of the "Vertical field".'
            ),
        ),
    )


def read_surface(
    inputs: Inputs, data: Observations, model: Model | None, progress: Progress
) -> list[CovariateRaster]:
    """The level or the raster, if one is set, for the data's or the model's vertical coordinate."""
    name, (level, raster) = vertical_name(data, model), map(inputs.get, NAMES)
    if level is None and raster is None:
        return []
    if name is None:
        raise SettingsError(
            tr(
                '"Vertical level" and "Vertical raster" need a "Vertical field" (VERTICAL_FIELD), '
                "which gives the depth or height of each observation. Set that, or clear them."
            )
        )
    if level is not None and raster is not None:
        raise SettingsError(tr('Set either "Vertical level" or "Vertical raster", not both.'))
    if raster is not None and name not in data.covariates:
        message = tr(
            'The observations have no field "{0}", so they are taken to lie on the "Vertical '
            'raster". If they lie at other levels, give them that field.'
        )
        progress.warn(message.format(name))
    return [Level(name, value=level) if raster is None else replace(raster, name=name)]
