"""From measurements to a fitted model."""

import warnings

import numpy as np
from scipy.spatial import KDTree

from hrtf_trainer.arrays import Complex
from hrtf_trainer.errors import FitError, HrtfWarning, InputError
from hrtf_trainer.measurements.metrics import Scores, lsd_db, score
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.model.field import Field
from hrtf_trainer.model.fitted import FittedModel
from hrtf_trainer.options import FitOptions
from hrtf_trainer.prior.membership import includes
from hrtf_trainer.prior.population import Prior
from hrtf_trainer.progress import Progress
from hrtf_trainer.training.recipe import default_recipe

_MOST_BINS = 1025  # of 2048 taps
_MOST_SCORED = 4000
_HARMLESS_LSD_DB = 1.0  # on a very fine grid, neighbours differ by less than anyone hears
_USELESS_LSD_DB, _USELESS_E_DB = 8.0, -1.0  # silence scores an E of 0


def fit(
    measurements: Measurements,
    options: FitOptions | None = None,
    *,
    prior: Prior | None = None,
    progress: Progress | None = None,
) -> FittedModel:
    """Fit networks to one head. The same measurements and options give the same weights.

    Args:
        measurements: from `read_sofa` or `demo_head`; `condition` sets rate, length and level.
        prior: knowledge of other heads, from `learn_prior` or `load_prior`.
        progress: called on this thread with the work done and its total. An exception that it
            raises stops the fit.

    Returns:
        The weights and their scores at the measured directions, for `hrtf_export.export_onnx`.

    Raises:
        InputError: the measurements are silent, not finite or have over 1,025 bins; the device
            cannot be used; or a prior comes with the paper's method.
        FitError: the training diverged.

    Warns:
        HrtfWarning: the model misses the measurements by more than their neighbours do (not
            checked with `steps` or the paper's method), or the head is one of the prior's own.

    Example:
        >>> model = fit(condition(read_sofa("subject.sofa")), FitOptions(quality="quick"))
    """
    options = options or FitOptions()
    _check(measurements, options, prior)
    field, device = _train(measurements, options, prior, progress)
    return FittedModel(
        field=field,
        measurements=measurements,
        options=options,
        fit_scores=_checked_scores(field, measurements, options),
        device=device,
        prior_credit=None if prior is None else prior.credit,
    )


def _checked_scores(field: Field, measurements: Measurements, options: FitOptions) -> Scores:
    """The error at trained directions, of a fit that did not diverge."""
    rows = np.random.default_rng(0).permutation(len(measurements.directions))[:_MOST_SCORED]
    scored = measurements.select(np.sort(rows))
    with np.errstate(all="ignore"):
        estimate = field.spectra(scored.directions)
    if np.isfinite(estimate).all():
        scores = score(estimate, scored)
        # Someone who sets the budget, or asks for the published method, wants whatever comes out.
        if options.steps is not None or options.method == "paper":
            return scores
        if not (scores.lsd_db > _USELESS_LSD_DB and scores.e_db > _USELESS_E_DB):
            _warn_if_poor(estimate, scored, measurements)
            return scores
    raise FitError(
        f"the fit of {measurements.source.name} diverged, and does not follow the measurements; "
        "try another --seed, or --device cpu"
    )


def _warn_if_poor(estimate: Complex, scored: Measurements, measurements: Measurements) -> None:
    """A model should know a measured direction better than the next measurement does."""
    if len(measurements.directions) < 2:
        return
    rows = KDTree(measurements.directions).query(scored.directions, k=[2])[1][:, 0]
    bins = slice(-1 if scored.taps else None)  # no model follows the measurements at Nyquist
    ours, neighbours = (
        lsd_db(spectra[..., bins], scored.spectra[..., bins], scored.frequencies_hz[bins])
        for spectra in (estimate, measurements.spectra[rows])
    )
    if ours > max(neighbours, _HARMLESS_LSD_DB):
        warnings.warn(
            f"the model has lost detail that was measured: its LSD at the measured directions is "
            f"{ours:.2f} dB, where the neighbouring measurement's is {neighbours:.2f} dB; "
            "try a larger --width or a better --quality, and compare with --holdout",
            HrtfWarning,
            stacklevel=4,
        )


def _check(measurements: Measurements, options: FitOptions, prior: Prior | None) -> None:
    name, bins = measurements.source.name or "the set", len(measurements.frequencies_hz)
    if not (np.isfinite(measurements.spectra).all() and measurements.spectra.any()):
        raise InputError(f"{name} is empty, silent or not finite, so there is nothing to fit")
    if bins > _MOST_BINS:
        remedy = "shorten it with condition()" if measurements.taps else "keep fewer"
        raise InputError(f"{name} has {bins} frequencies, and the limit is {_MOST_BINS}; {remedy}")
    if prior is None:
        return
    if options.method == "paper":
        raise InputError("the paper's method has no guide for a prior to act on; leave one out")
    if includes(prior, measurements):
        warnings.warn(
            f"{name} is one of the prior's own subjects, so scores at unseen directions will "
            "flatter it; to measure them, make a prior without this subject",
            HrtfWarning,
            stacklevel=3,
        )


def _train(
    measurements: Measurements, options: FitOptions, prior: Prior | None, progress: Progress | None
) -> tuple[Field, str]:
    # PyTorch takes seconds to import, which reading a file or refusing an option should not cost.
    from hrtf_trainer.methods.default import fit_default
    from hrtf_trainer.methods.paper import fit_published, published_recipe
    from hrtf_trainer.training.devices import (
        choose_device,
        default_threads,
        limited_threads,
        torch_defaults,
    )

    device, threads = choose_device(options.device), options.threads or default_threads()
    frequencies = measurements.frequencies_hz
    with limited_threads(threads), torch_defaults():
        if options.method == "paper":
            recipe, rng = (
                published_recipe(options, frequencies),
                np.random.default_rng(options.seed),
            )
            return fit_published(measurements, recipe, rng, device, progress), device.type
        field = fit_default(
            measurements,
            default_recipe(options, measurements),
            seed=options.seed,
            device=device,
            threads=threads,
            prior=prior,
            progress=progress,
        )
    return field, device.type
