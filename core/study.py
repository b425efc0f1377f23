"""One request, resolved once. The Python API, Processing and the windows only fill it in."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .chain.settings import AUTOMATIC as AUTOMATIC_MEAN
from .chain.settings import Mean
from .data.nondetects import zeros_as_non_detects
from .data.observations import Observations
from .data.steps import Step, Times, choose_steps
from .data.usable import complete_in
from .errors import DataError, SettingsError
from .exploration.distribution import skewness
from .extensions import (
    check_surface,
    require_own_levels,
    require_same_variables,
    vertical_name,
    with_secondary_settled,
)
from .fitting.result import Fit
from .fitting.settings import AUTOMATIC as AUTOMATIC_FIT
from .fitting.settings import LEAST_SQUARES, FitSettings
from .jobs.maps import MapSettings, check_size, write_maps
from .kriging.kriger import Kriger
from .kriging.neighbourhoods.settings import AUTOMATIC, Neighbourhood
from .kriging.statistic import mean_misleads
from .model.describe import length, significant, summary
from .model.model import Model
from .progress import LOGGED, Progress
from .raster.covariates import Covariate, CovariateRaster, paired, paired_again, with_covariates
from .raster.grid import Grid
from .raster.level import opened
from .raster.series import Series
from .report.data import reasons_of, treatment
from .screening.findings import SourceTable
from .screening.nugget import missing_nugget
from .screening.screen import Screening, screen
from .selection.compare import Comparison, compare_families
from .selection.fit import fit_model, helpful_covariates
from .validation import crossvalidation
from .validation.suitability import check_stages, check_suitability, check_zeros
from .variography import VariogramSettings

_STRONG_SKEW = 3.0
"""That of a lognormal whose deviation is 0.8 of its mean."""


@dataclass(frozen=True, eq=False)
class Study:
    """The data, and what to make of them."""

    observations: Observations
    """With a column for each of the mean's covariates."""
    mean: Mean = Mean()
    model: Model | None = None
    """With `mean` as its mean. It is used as it is, or is where a fit starts."""
    fitting: FitSettings = FitSettings()
    neighbourhood: Neighbourhood = AUTOMATIC
    rasters: Sequence[Covariate] = ()
    """For those covariates that have one."""
    steps: Sequence[Step] = ()
    screening: Screening | None = None
    recorded: Mean | None = None
    """The model's own mean, before the request overruled any of it."""

    @classmethod
    def of(
        cls,
        observations: Observations,
        mean: Mean | None = None,
        model: Model | None = None,
        fitting: FitSettings | None = None,
        neighbourhood: Neighbourhood = AUTOMATIC,
        rasters: Sequence[CovariateRaster] = (),
        times: Times | None = None,
        progress: Progress = LOGGED,
        origin: SourceTable | None = None,
        will_fit: bool = True,
    ) -> Study:
        """Settle the parts against each other. A raster that no covariate claims becomes one.

        If the caller `will_fit` where there is no model, a covariate that the fit would drop is
        dropped now, so that it costs none of the rows that lack it.
        """
        mean, fitting = mean or Mean(), fitting or FitSettings()
        observations = in_unit_of(model, observations, progress)
        recorded = model.mean if model else None
        if recorded and recorded.is_logarithmic:
            observations = zeros_as_non_detects(observations, progress)
            mean = replace(mean, zeros=AUTOMATIC_MEAN)
        vertical = vertical_name(observations, model)
        _require_compatible(observations, mean, model, rasters, vertical)
        named = _named(rasters, mean, recorded, vertical, progress)
        mean = replace(mean, covariates=_covariate_names(mean, recorded, named, vertical))
        if model is not None:
            model = _with_trend_in(vertical, model).with_mean(mean)
            mean = model.mean or mean
        elif not fitting.chooses_the_model:
            mean = mean.settled()
        study = cls(observations, mean, model, fitting, neighbourhood, recorded=recorded)
        if will_fit and model is None and fitting.chooses_the_model:
            study = study._without_costly_covariates(named, times, progress.quiet())
        study = study._with_rows(named, times, origin, progress)
        for warning in study._idle_settings():
            progress.warn(warning)
        return study

    def _with_rows(
        self,
        rasters: Sequence[CovariateRaster],
        times: Times | None,
        origin: SourceTable | None,
        progress: Progress,
    ) -> Study:
        """With the rows that can be used, screened, and the steps and rasters that go with them."""
        data = complete_in(self.observations, self.mean.covariates, progress)
        vertical = vertical_name(data, self.model)
        data = data.with_vertical(vertical if vertical in data.covariates else None)
        network = progress.wait_for(lambda: data.network)
        if network.scatter.any():
            message = (
                f"The coordinates of {(network.scatter > 0).sum():,} stations wander by up to "
                f"{length(significant(network.scatter.max(), 3))}, so each is taken to be at its "
                "centre, as is any target point among its fixes."
            )
            if data.stations is None:
                advice = 'To say which rows are one station, set "Station field" (STATION_FIELD).'
                progress.warn(f"{message} {advice}")
            else:
                progress.info(message)
        screening = screen(data, origin, progress)
        kept = screening.treated()
        # The levels of a profile are one visit.
        steps = choose_steps(kept.with_vertical(None), *times, progress=progress) if times else ()
        used = [opened(each, kept, steps) for each in rasters if each.name in self.mean.covariates]
        kept = with_covariates(kept, used, progress).with_vertical(vertical)
        kept = with_secondary_settled(kept, used, origin, progress)
        check_surface(kept, self.model, used, progress)
        return replace(self, observations=kept, rasters=used, steps=steps, screening=screening)

    def _without_costly_covariates(
        self, rasters: Sequence[CovariateRaster], times: Times | None, progress: Progress
    ) -> Study:
        """While some rows lack a covariate, drop those that do not help on the other rows."""
        study, fields = self, self.observations.covariates
        while names := study.mean.covariates:
            has_gaps = not all(np.isfinite(fields[name]).all() for name in names if name in fields)
            if not has_gaps and {*names} <= {*fields}:
                break
            try:
                trial = study._with_rows(rasters, times, None, progress)
                data, screening = trial.observations, trial.screening
                if not has_gaps and screening and len(data) == len(screening.treated()):
                    break
                kept = helpful_covariates(data.trusted, trial.mean, trial._fitting(), progress)
            except (DataError, SettingsError):
                break  # the run itself raises it again, after the warnings that explain it
            if kept == names:
                break
            varying = tuple(name for name in self.mean.varying if name in kept)
            mean = replace(
                self.mean, covariates=kept, varying=varying, offered=self.mean.covariates
            )
            study = replace(self, mean=mean)
        return study

    def _fitting(self) -> FitSettings:
        # The transform must still accept the suspects, which are kriged.
        lowest = min(self.fitting.lowest, float(self.observations.values.min()))
        return replace(self.fitting, start=self.model, lowest=lowest)

    def fit(self, progress: Progress = LOGGED) -> Fit:
        """Estimate a model, starting from the study's own if it has one."""
        fitting, bins = self._fitting(), self.fitting.variogram
        if self.model is not None and fitting.family != AUTOMATIC_FIT:
            progress.warn('"Model family" has no effect: the starting model sets the family.')
        fit = fit_model(self.observations.trusted, self.mean, fitting, progress)
        if fit.method == "composite":  # which takes its cut-offs from the bins
            bins = VariogramSettings(estimator=bins.estimator)
        if fit.method not in LEAST_SQUARES and bins != VariogramSettings():
            progress.warn(
                "A likelihood is fitted to the observations themselves, so the variogram's "
                '"Estimator" and bins have no effect on the model. To fit to them, choose a least '
                'squares "Fitting method".'
            )
        return fit

    def model_to_use(self, progress: Progress = LOGGED) -> tuple[Model, Fit | None]:
        """The study's model as it is, or else a fitted one with its fit."""
        if self.model is None:
            fit = self.fit(progress)
            if self.neighbourhood.past_only:
                progress.info("The model is fitted to all times. To avoid that, give a model file.")
            return fit.model, fit
        require_same_variables(self.observations, self.model, is_final=True)
        if idle := self.fitting.chosen:
            progress.warn(
                f"The model file is used as it is, so these have no effect: {', '.join(idle)}. "
                '"Fit model" refits it.'
            )
        parts = summary(self.model), treatment(self.model)
        progress.info(f"Model as given: {'; '.join(filter(None, parts))}.")
        if self.recorded is not None:
            check_zeros(self.recorded, self.mean, self.observations, progress)
        return self.model, None

    def kriger(
        self, progress: Progress = LOGGED, shows_values: bool = True
    ) -> tuple[Kriger, Fit | None]:
        """Ready to predict, with the fit if one was needed. Only shown values get advice."""
        model, fit = self.model_to_use(progress)
        check_surface(self.observations, model, self.rasters, progress.quiet())
        is_guess = self._floor_is_a_guess(model.mean or Mean())
        kriger = Kriger(
            self.observations, model, self.neighbourhood, progress, is_guess, shows_values
        )
        if fit is None:
            check_suitability(kriger, progress)
        elif finding := missing_nugget(kriger.sample, kriger.plan.model):
            progress.warn(str(finding))
        check_stages(kriger, progress)
        if shows_values and (fit is None or self.mean.transform != AUTOMATIC_MEAN):
            self._advise_on_scale(kriger, progress)
        return kriger, fit

    def _floor_is_a_guess(self, mean: Mean) -> bool:
        """True if the automatic scale ends at zero, and no strong skew shows that it must."""
        has_reasons = self.model is not None and bool(reasons_of(self.model))
        was_chosen = self.mean.transform == AUTOMATIC_MEAN or has_reasons
        is_curved = mean.settled().transform not in ("none", "logit")
        has_floor = mean.non_negative or (was_chosen and is_curved)
        return bool(has_floor and not skewness(self.observations.trusted.values) > _STRONG_SKEW)

    def _advise_on_scale(self, kriger: Kriger, progress: Progress) -> None:
        """Where the transform was not chosen from the data just now."""
        mean, data = kriger.sample.mean, self.observations
        if self.screening and self.screening.are_directions:
            return
        if mean.transform == "none" and data.values.min() >= 0:
            if (skew := skewness(data.trusted.values)) > _STRONG_SKEW:
                progress.info(
                    f'"{data.name}" is strongly skewed (skewness {skew:.1f}), so a few high values '
                    'dominate the maps and their variance. Try "Transform": '
                    f"{'log' if data.values.min() > 0 else 'square root'}."
                )
        elif mean.statistic == "median":
            progress.info('The prediction is the median. For the mean, set "Statistic".')
        elif mean.statistic != "mean" and mean_misleads(kriger, progress):
            progress.warn(
                "Away from the data the mean is many times the median, so the maps may be highest "
                'where nothing was measured. Set "Statistic" (STATISTIC) to the median.'
            )

    def require_rasters(self) -> None:
        """Raise `SettingsError` unless each covariate has a raster, as maps and zones need."""
        known, vertical = [raster.name for raster in self.rasters], self.observations.space.vertical
        if vertical is not None and vertical not in known:
            raise SettingsError(
                f'A map needs to know at which "{vertical}" it lies. Set "Vertical level" '
                '(VERTICAL_LEVEL) to a number, or "Vertical raster" (VERTICAL_RASTER) to a surface.'
            )
        for name in self.mean.covariates:
            if name not in known:
                raise SettingsError(
                    f'The covariate "{name}" must be known everywhere that is predicted. '
                    'Add a raster for it to "Covariate rasters", or remove it.'
                )

    def write_maps(
        self, grid: Grid, folder: str | os.PathLike[str], settings: MapSettings, progress: Progress
    ) -> tuple[Series, Kriger, Fit | None]:
        """Krige the steps on a grid. What cannot be done is refused before any model is fitted."""
        self.require_rasters()
        check_size(grid, self.steps, settings, os.fspath(folder))
        share = 0.05 if self.model else 0.3
        kriger, fit = self.kriger(progress.part(0, share))
        maps = write_maps(kriger, self.steps, grid, folder, settings, progress.part(share, 1))
        return maps, kriger, fit

    def cross_validate(
        self, scheme: str, refit: bool = False, progress: Progress = LOGGED, most: int | None = None
    ) -> tuple[crossvalidation.CrossValidation, Model]:
        """The predictions of what `scheme` leaves out, and the model of all the data.

        Without `refit`, a sample of at `most` so many rows can stand for them all.
        """
        data, around = self.observations, self.neighbourhood
        if not refit:
            model, _ = self.model_to_use(progress.part(0, 0.4))
            rest, check = progress.part(0.4, 1), self.model is not None
            found = crossvalidation.cross_validate(data, model, around, scheme, rest, most, check)
            return found, model

        def fit(some: Observations, share: Progress) -> Fit:
            fitting = replace(self.fitting, lowest=float(data.values.min()))
            return replace(self, observations=some, fitting=fitting).fit(share)

        model, rest = self.fit(progress.part(0, 0.15)).model, progress.part(0.15, 1)
        return crossvalidation.cross_validate_refitting(data, fit, around, scheme, rest), model

    def compare(self, families: Sequence[str], scheme: str, progress: Progress) -> Comparison:
        """Fit each of the families, or else the usual ones, and rank them under `scheme`."""
        data, method, around = self.observations.trusted, self.fitting.method, self.neighbourhood
        return compare_families(data, self.mean, families, method, around, scheme, progress)

    def _idle_settings(self) -> Iterator[str]:
        mean, around = self.mean, self.neighbourhood
        family = self.model.covariance.family if self.model else self.fitting.family
        if mean.period is not None and not mean.harmonics and not family.startswith("seasonal"):
            yield 'The period has no effect while "Seasonal harmonics" is 0.'
        if mean.box_cox_lambda is not None and mean.transform != "box_cox":
            yield 'The Box-Cox lambda has no effect unless "Transform" is Box-Cox.'
        if mean.logit_limits != Mean().logit_limits and mean.transform != "logit":
            yield 'The logit\'s limits have no effect unless "Transform" is Logit.'
        if around.kind in ("all", "window") and (around.max_points or around.sectors > 1):
            yield '"Maximum points" and "Sectors" apply only to the nearest neighbourhood.'
        if around.kind == "all" and around.time_window is not None:
            yield '"Time window" does not apply when all points are used.'


def _require_compatible(
    observations: Observations,
    mean: Mean,
    model: Model | None,
    rasters: Sequence[CovariateRaster],
    vertical: str | None,
) -> None:
    """Refuse a vertical coordinate or a secondary variable that the other parts rule out."""
    if vertical and mean.known is not None:
        raise SettingsError('"Known mean" cannot be combined with a "Vertical field". Clear one.')
    if model is not None:
        require_same_variables(observations, model, is_final=False)
    require_own_levels(observations, rasters)


def _covariate_names(
    mean: Mean, recorded: Mean | None, rasters: Sequence[CovariateRaster], vertical: str | None
) -> tuple[str, ...]:
    """Those asked for, or else the model's; then the rasters', and the vertical coordinate."""
    asked = mean.covariates or (recorded.covariates if recorded else ())
    names = [*asked, *(raster.name for raster in rasters)]
    if vertical:
        names.append(vertical)
    return tuple(dict.fromkeys(names))


def _with_trend_in(vertical: str | None, model: Model) -> Model:
    """So that a model without the coordinate can start a fit. Used as it is, it is refused."""
    mean = model.mean
    if not vertical or mean is None or vertical in mean.covariates:
        return model
    return replace(model, mean=replace(mean, covariates=(*mean.covariates, vertical)))


def _named(
    rasters: Sequence[CovariateRaster],
    mean: Mean,
    recorded: Mean | None,
    vertical: str | None,
    progress: Progress,
) -> list[CovariateRaster]:
    """Each under its covariate's name. One for the vertical coordinate is paired with no other."""
    surface = [raster for raster in rasters if raster.name == vertical][:1]
    others = [raster for raster in rasters if raster not in surface]

    def left(names: Sequence[str]) -> list[str]:
        return [name for name in names if not (surface and name == vertical)]

    if recorded and (recorded.covariates or recorded.offered):
        used, offered = left(recorded.covariates), left(recorded.offered)
        return [*paired_again(used, offered, others, progress), *surface]
    return [*paired(left(mean.covariates), others, progress), *surface]


def in_unit_of(model: Model | None, observations: Observations, progress: Progress) -> Observations:
    """Numbers without a unit count what the model counts. Do this before reading any duration."""
    axis = observations.axis
    if (
        not model
        or observations.unit_is_given
        or axis.unit != "steps"
        or model.time_unit == "steps"
    ):
        return observations
    progress.warn(
        f"The times are taken to be {model.time_unit}, like the model's. "
        'If they are not, set "Time unit".'
    )
    axis = replace(axis, unit=model.time_unit)
    others = tuple(replace(each, axis=axis) for each in observations.secondary)
    return replace(observations, axis=axis, secondary=others)
