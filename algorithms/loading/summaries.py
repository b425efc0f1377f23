"""A period's summaries as one group of layers, which shows one map at a time."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from qgis.core import (
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProject,
    QgsRasterLayer,
)

from ...core.files import held_open
from ...core.progress import Progress
from ...core.summaries.folder import DEFINITION, MANIFEST, replaced_files
from ...core.summaries.summary import SummaryMaps
from ..translation import tr
from .answers import (
    home_beside,
    layers_of,
    mark,
    marked_group,
    remove_layers,
    subject_of,
    switch_off_dated,
    write_definition,
)
from .arrival import Arrival
from .dates import period_text
from .keep import is_temporary, temporary_note
from .layers import MapFile, folder_of, open_unscanned
from .legend import head_legend, hide_name
from .release import can_release, removal_note
from .summary_styles import SIGNED, summary_heading, summary_scale, summary_titles
from .tree import below_points_and_lines
from .veils import paint_veil, veil_heading, write_veil


@dataclass(frozen=True)
class SummaryLayer:
    """One map to be, and for a trend or a change the file that mutes it."""

    file: MapFile
    heading: str
    paint: Callable[[QgsRasterLayer], None]
    veil: Path | None = None


@dataclass(frozen=True)
class SummaryLayout:
    """It holds none of the run's data, since Processing keeps it long after the run."""

    name: str
    subject: str
    maps: tuple[SummaryLayer, ...]

    def open(self) -> tuple[QgsLayerTreeGroup, list[QgsRasterLayer]]:
        """The group, and its layers, which the caller must hold or give to a project."""
        group, layers = marked_group(self.name), []

        def add(home: QgsLayerTreeGroup, each: SummaryLayer) -> None:
            layers.append(layer := open_unscanned(each.file))
            each.paint(layer)
            mark(layer, self.subject)
            node = QgsLayerTreeLayer(layer)
            head_legend(node, each.heading)
            if home is not group:
                hide_name(node)
            home.addChildNode(node)

        for each in self.maps:
            if each.veil is None:
                add(group, each)
                continue
            group.addChildNode(pair := marked_group(each.file.name))
            veil = MapFile(each.veil, tr("Muted parts"), ())
            add(pair, SummaryLayer(veil, veil_heading(), paint_veil))
            add(pair, each)
        group.setIsMutuallyExclusive(True, 0)
        _unfold(group)
        return group, layers

    def load(self, project: QgsProject, stand_in: QgsMapLayer | None) -> None:
        """In place of the one layer that Processing loads, and of a summary that was replaced."""
        parent, first = home_beside(project, stand_in), self.maps[0].file.path
        stale = _summary_layers(project, first.parent)
        remove_layers(project, stale if stand_in is None else [*stale, stand_in])
        # The statistics that QGIS took to style it would be wrong after a rerun.
        Path(f"{first}.aux.xml").unlink(missing_ok=True)
        switch_off_dated(project)
        group, layers = self.open()
        project.addMapLayers(layers, False)
        parent.insertChildNode(below_points_and_lines(parent), group)
        _unfold(group)


def _unfold(group: QgsLayerTreeGroup) -> None:
    """The first map's legend, and no other. The Layers panel notices only a change."""
    first, *others = group.children()
    for node in (*others, group, first, *group.findLayers()):
        node.setExpanded(False)
    for node in (group, first, *(leaf for each in group.findGroups() for leaf in each.children())):
        node.setExpanded(True)


def publish_summary(
    summary: SummaryMaps, name: str, context: QgsProcessingContext, progress: Progress, load: bool
) -> None:
    """Write summary.qlr and, if `load`, have the maps opened when the algorithm has finished."""
    maps = tuple(
        SummaryLayer(
            MapFile(summary.files[kind], f"{title} ({name})", ()),
            summary_heading(summary, kind),
            summary_scale(summary, kind).paint,
            write_veil(summary, kind, progress) if kind in SIGNED else None,
        )
        for kind, title in summary_titles().items()
        if kind in summary.files
    )
    period = period_text(summary.period.axis, summary.period.instants)
    title = tr("Summary of {0}, {1}").format(name, period)
    layout = SummaryLayout(title, tr("{0} summary").format(name), maps)
    if load and (project := context.project()) is not None:
        Arrival(partial(layout.load, project)).await_raster(context, maps[0].file.path, title)
        progress.info(tr("Results that play are switched off, as their date is not the summary's."))
        if is_temporary(summary.folder):
            progress.info(temporary_note())
    group, _layers = layout.open()
    write_definition(group, summary.folder / DEFINITION)


def announce_summary(folder: Path, name: str, progress: Progress) -> None:
    """Processing cannot ask, so it says which maps will go while there is still time to cancel."""
    try:
        earlier = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        titles = [title for kind, title in summary_titles().items() if kind in earlier["kinds"]]
        variable, start, end = (earlier[key] for key in ("variable", "start", "end"))
    except (OSError, ValueError, KeyError, TypeError):
        return
    message = tr(
        'On finishing, this run replaces the summary of "{0}" in "{1}" ({2}; {3} – {4}), with its '
        "layers."
    ).format(variable, folder, ", ".join(titles), start, end)
    if variable == name:
        progress.info(message)
    else:
        advice = tr("They are not of what this run maps. To keep both, use another folder.")
        progress.warn(f"{message} {advice}")


def release_summary(folder: Path, project: QgsProject | None, progress: Progress) -> None:
    """Remove an earlier summary's layers, if this system will not replace files that are open."""
    if not can_release(project):
        return
    files = replaced_files(folder)
    if (layers := layers_of(project, files)) and held_open(files):
        remove_layers(project, layers)
        progress.warn(removal_note(folder, DEFINITION))


def _summary_layers(project: QgsProject, folder: Path) -> list[QgsMapLayer]:
    rasters = (each for each in project.mapLayers().values() if isinstance(each, QgsRasterLayer))
    return [each for each in rasters if subject_of(each) and folder_of(each) == folder.resolve()]
