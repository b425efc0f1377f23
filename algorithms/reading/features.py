"""A vector layer's features, safe to read in the background."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ...core.data.observations import Observations
from ...core.errors import DataError
from ...core.progress import Progress
from ..compatibility import wkt_of
from ..translation import tr
from .delimited import DelimitedFile
from .gdalfile import GdalFile

_BETWEEN_CHECKS = 4096
_MOST_SPARE, _MOST_ROWS_WITH_SPARE = 16, 200_000
"""A hint is not worth a long wait."""


class Features:
    """A snapshot, with the selection and unsaved edits, that outlives its layer."""

    def __init__(
        self,
        source: QgsProcessingFeatureSource,
        layer: QgsVectorLayer | None,
        field_names: Sequence[str] | None,
        is_restricted: bool,
        with_spare: bool = False,
    ) -> None:
        self.name: str = source.sourceName()
        self.fields = source.fields()
        self.crs = source.sourceCrs()
        self.wkt = wkt_of(self.crs)
        self.wkb_type = source.wkbType()
        self.count: int = source.featureCount()
        """Negative if the provider does not know."""
        self.file = None if layer is None else GdalFile.of(layer) or DelimitedFile.of(layer)
        self.reference = None if layer is None else _reference(layer)
        """Text from which Processing can find the layer again."""
        self.origin = None if layer is None else _origin(layer)
        """The same for the same data in any project, which a layer's id is not."""
        request = QgsFeatureRequest()
        self.spare: list[str] = []
        """Numeric fields that were not asked for, so that a fit can say if they would help."""
        if field_names is not None:
            if with_spare and 0 <= self.count <= _MOST_ROWS_WITH_SPARE:
                taken = {name.lower() for name in field_names}
                # A key is no covariate, and asking for it would rule out reading in bulk.
                keys = [] if layer is None else layer.primaryKeyAttributes()
                taken |= {self.fields[index].name().lower() for index in keys}
                numeric = [each.name() for each in self.fields if each.isNumeric()]
                self.spare = [name for name in numeric if name.lower() not in taken][:_MOST_SPARE]
            indices = map(self.fields.lookupField, [*field_names, *self.spare])
            request.setSubsetOfAttributes([index for index in indices if index >= 0])
        # Empty and invalid geometries are counted or repaired later, instead of stopping the run.
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        self._source = source  # never read, but the iterator must not outlive it
        self._snapshot = None if layer is None else QgsVectorLayerFeatureSource(layer)
        self._request, self._iterator = request, None
        # OGR's iterator must end in the thread that began it: QGIS 3.40 keeps a callback of it in
        # that thread's GDAL. So it is opened from the snapshot, by the thread that reads.
        if layer is None or layer.providerType() != "ogr":
            self._iterator = source.getFeatures(request, unchecked)
        elif is_restricted:
            bare = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setNoAttributes()
            request.setFilterFids([each.id() for each in source.getFeatures(bare, unchecked)])

    def index_of(self, field_name: str) -> int:
        """The position of a field that must exist."""
        index: int = self.fields.lookupField(field_name)
        if index < 0:
            message = tr('Layer "{0}" has no field "{1}". Its fields are: {2}.')
            raise DataError(message.format(self.name, field_name, ", ".join(self.fields.names())))
        return index

    def crs_beside(self, observations: Observations, progress: Progress) -> str | None:
        """The CRS of this layer's coordinates. If it or the data have none, they share one."""
        if (self.wkt is None) != (observations.crs is None):
            message = tr(
                'Only one of "{0}" and the observations has a CRS. Their coordinates are taken '
                "to be in the same system."
            )
            progress.warn(message.format(self.name))
        return observations.crs and (self.wkt or observations.crs)

    def read(self, progress: Progress, keep: bool = False) -> Iterator[QgsFeature]:
        """Each feature in turn. Unless they are to be kept, one object serves for all."""
        iterator, snapshot = self._iterator, self._snapshot
        if iterator is None:
            if snapshot is None:
                return  # It has been closed.
            iterator = snapshot.getFeatures(self._request)
        feature, fetch, done = QgsFeature(), iterator.nextFeature, 0
        try:
            while fetch(feature):
                yield QgsFeature(feature) if keep else feature
                done += 1
                if not done % _BETWEEN_CHECKS:
                    progress.advance(done / max(self.count, done))
        finally:
            iterator.close()
            del iterator, fetch  # or a traceback would carry it to another thread

    def again(self, ids: Sequence[int]) -> Iterator[QgsFeature]:
        """Some features with all their fields, which would be slow to fetch for every row."""
        if self._snapshot is not None:
            request = QgsFeatureRequest().setFilterFids(sorted(set(ids)))
            request.setFlags(QgsFeatureRequest.Flag.NoGeometry)
            yield from self._snapshot.getFeatures(request)

    @property
    def coordinate_fields(self) -> list[str]:
        """Those that the points of a text file were made from."""
        options = self.file.options if isinstance(self.file, DelimitedFile) else {}
        return [options[axis] for axis in ("xField", "yField") if axis in options]

    def lost_rows(self, progress: Progress) -> int:
        """How many rows of a text file QGIS dropped when it made the layer."""
        return self.file.lost_rows(progress) if isinstance(self.file, DelimitedFile) else 0

    def close(self) -> None:
        """Give back the provider's connection, of which there are only a few."""
        if self._iterator is not None:
            self._iterator.close()
        self._snapshot = None


def _reference(layer: QgsVectorLayer) -> str:
    if layer.project() is not None or layer.providerType() == "memory":
        return str(layer.id())
    prefix = "" if layer.providerType() == "ogr" else f"{layer.providerType()}://"
    return f"{prefix}{layer.publicSource()}"


def _origin(layer: QgsVectorLayer) -> str:
    """A digest, since it is saved with results that may be passed on."""
    text = layer.publicSource()
    if layer.providerType() == "memory":  # a model makes its temporary layers anew in each run
        text = f"{layer.name()} {layer.featureCount()} {layer.extent().toString()}"
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]
