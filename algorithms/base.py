"""What every algorithm does alike: take its inputs, report progress, and explain failures."""

from __future__ import annotations

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputDefinition,
    QgsProcessingParameterDefinition,
)

from ..core.data.crs import chosen_operations
from ..core.errors import Cancelled, KrigingError
from ..core.progress import Progress
from .inputs import Inputs
from .listing import ListedAlgorithm
from .loading.destination import announce_replacement
from .loading.release import release_folder
from .outputs import Outputs, log_fault, plain_destination
from .translation import tr


class KrigingAlgorithm(ListedAlgorithm):
    """Subclasses give `name`, `shortHelpString`, `define` and `compute`."""

    inputs_class = Inputs
    writes_series = True
    """False if its output folder holds something else, and leaves a series there alone."""
    _inputs: Inputs | QgsProcessingException

    def define(self) -> list[QgsProcessingParameterDefinition | QgsProcessingOutputDefinition]:
        """The parameters, and the outputs that are not destinations."""
        raise NotImplementedError

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        """Do the work, in a background thread, and put the results in `outputs`."""
        raise NotImplementedError

    def release(self, folder: Path, context: QgsProcessingContext, progress: Progress) -> None:
        """Remove the project's layers that would stop a run into the output folder."""
        release_folder(folder, context, progress)

    def createInstance(self) -> KrigingAlgorithm:
        return type(self)()

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        for definition in self.define():
            if isinstance(definition, QgsProcessingOutputDefinition):
                self.addOutput(definition)
            else:
                self.addParameter(definition)

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> bool:
        try:
            with _explained():
                self._inputs = self.inputs_class(self, parameters, context)
                if "LOAD_RESULTS" in self._inputs:
                    progress = progress_of(feedback or QgsProcessingFeedback())
                    folder = Path(str(plain_destination(parameters.get("OUTPUT"), context)))
                    self.release(folder, context, progress)
        except QgsProcessingException as error:
            self._inputs = error  # raised from here, its message would not reach a script
        return True

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        if isinstance(self._inputs, QgsProcessingException):
            raise self._inputs
        warnings: list[str] = []
        progress = progress_of(feedback or QgsProcessingFeedback(), warnings)
        with _explained():
            try:
                outputs = Outputs(self, parameters, context, progress, warnings)
                if (
                    "LOAD_RESULTS" in self._inputs
                    and self.writes_series
                    and outputs.wants("OUTPUT")
                ):
                    announce_replacement(outputs.folder, self._inputs, progress)
                self.compute(self._inputs, outputs, progress)
                if chosen_operations() != self._inputs.operations:
                    message = tr(
                        "The datum transformations changed during this run, so its results may "
                        "mix the old and the new. Run it again."
                    )
                    progress.warn(message)
                progress.advance(1.0)
            except Cancelled:
                progress.info(tr("Cancelled."))
                return {}
            finally:
                self._inputs.close()
        return outputs.results


def progress_of(feedback: QgsProcessingFeedback, warnings: list[str] | None = None) -> Progress:
    """Processing's feedback as `core` expects it. A message is logged only the first time."""
    said: set[str] = set()

    def is_new(message: str) -> bool:
        count = len(said)
        said.add(message)
        return len(said) > count

    def warn(message: str) -> None:
        if is_new(message):
            feedback.pushWarning(message)
            if warnings is not None:
                warnings.append(message)

    return Progress(
        info=lambda message: feedback.pushInfo(message) if is_new(message) else None,
        warn=warn,
        on_fraction=lambda fraction: feedback.setProgress(100 * fraction),
        is_cancelled=feedback.isCanceled,
    )


@contextmanager
def _explained() -> Iterator[None]:
    """QGIS shows a traceback for any exception but its own."""
    try:
        yield
    except QgsProcessingException:
        raise
    except KrigingError as error:
        # Frames hold layers, files and large arrays, and Python keeps the last exception.
        traceback.clear_frames(error.__traceback__)
        raise QgsProcessingException(str(error)) from None
    except MemoryError:
        raise QgsProcessingException(
            tr("There is not enough memory. Use the nearest neighbourhood, or fewer observations.")
        ) from None
    except Exception as error:  # noqa: BLE001 - the traceback goes to the message log
        message = tr("Unexpected error: {0}. The Log Messages panel has the details.")
        raise QgsProcessingException(message.format(log_fault(error))) from None
