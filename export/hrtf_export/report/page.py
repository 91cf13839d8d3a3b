"""One self-contained web page that shows how a model compares with measurements."""

import base64
import warnings
from importlib.resources import files

import jinja2
import numpy as np
from scipy.spatial import KDTree

from hrtf_export.evaluation.comparison import Comparison, compare, sampled
from hrtf_export.evaluation.holdout import Holdout
from hrtf_export.evaluation.scoring import Errors, Evaluation, errors_of, is_among, score_groups
from hrtf_export.graph.corrections import corrections_of
from hrtf_export.report import descriptions as describe
from hrtf_export.report import figures
from hrtf_export.report.figures import BLUE, GREY, ORANGE, Curve
from hrtf_export.report.plain_text import harmless
from hrtf_export.report.score_table import caveats, columns_of, score_rows
from hrtf_runtime import HrtfModel
from hrtf_trainer.errors import HrtfWarning
from hrtf_trainer.measurements.diffuse_field import DiffuseField
from hrtf_trainer.measurements.playback import corrected
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.options import DIFFUSE_FIELD

_PLAIN_NAMES = ("Tone colour", "Level between ears", "Time between ears", "Whole waveform")


def report_page(
    model: HrtfModel,
    reference: Measurements,
    *,
    evaluation: Evaluation | None = None,
    holdout: Holdout | None = None,
    as_read: Measurements | None = None,
) -> str:
    """The page's HTML.

    `evaluation` spares scoring the two again. `as_read` is the reference before `condition`.
    """
    comparison = compare(model, reference, evaluation.distance_metres if evaluation else None)
    evaluation = evaluation or score_groups(comparison)
    columns, notes = columns_of(evaluation), caveats(evaluation)
    trained = model.info.trained_directions
    others = reference.directions[~is_among(trained, reference.directions)]
    unseen, rival, others_label = evaluation.unseen, evaluation.nearest, "Unseen"
    if holdout is not None:
        unseen, rival, others = holdout.model, holdout.nearest, holdout.directions
        others_label = "Trained, but held out of the trial fit"
        columns |= {"Held out": unseen, "Nearest neighbour": rival}
        notes = [
            f"Held-out directions: {describe.holdout_caveat(unseen.count)}",
            "Nearest neighbour plays the closest kept measurement at each of them.",
        ]
    curves, like_for_like = _curves(comparison, evaluation.trained, unseen, rival)
    images = {
        "directions": figures.directions_png(trained, others, others_label),
        "median": figures.magnitudes_png(comparison, figures.MEDIAN),
        "horizontal": figures.magnitudes_png(comparison, figures.HORIZONTAL),
        "cues": figures.cues_png(comparison),
        "errors": figures.errors_png(evaluation.frequencies_hz, curves),
    }
    if tones := _tones(model, as_read or reference):
        images["tone"] = figures.tone_png(tones)
    headline = unseen or evaluation.overall
    return _template().render(
        model_source=model.info.source_name,
        reference_name=reference.source.name,
        contents=describe.contents(reference),
        has_unseen=unseen is not None,
        headline_where=describe.counted(
            headline.count,
            f"{'held-out' if holdout else 'unseen' if unseen else 'trained'} direction",
        ),
        cards=_cards(headline, rival),
        rows=score_rows(columns),
        notes=notes,
        like_for_like=like_for_like,
        tone_caveat=describe.tone_caveat(model.info, corrected_alike=evaluation.corrected_alike),
        has_itd=comparison.truth.taps is not None,
        map_reach=figures.MAP_REACH_DEGREES,
        horizon_reach=figures.HORIZON_REACH_DEGREES,
        images={name: base64.b64encode(png).decode() for name, png in images.items()},
        facts={
            "The model": describe.model_fields(model.info),
            "The measurements": describe.measurement_fields(reference),
        },
    )


def _tones(model: HrtfModel, file: Measurements) -> dict[str, DiffuseField]:
    """By label: the file, the model, and what --playback would make of a model without it."""
    if file.taps is None or model.info.taps is None:
        return {}
    own = sampled(model, model.info.trained_directions)
    heads = {"The file": file, "The model": own}
    if not corrections_of(model.info).filter:
        with warnings.catch_warnings(action="ignore", category=HrtfWarning):
            heads["With --playback"] = corrected(own, equalize=DIFFUSE_FIELD, extend_bass=True)
    return {label: DiffuseField(head) for label, head in heads.items()}


def _curves(
    comparison: Comparison, trained: Errors | None, unseen: Errors | None, rival: Errors | None
) -> tuple[list[Curve], bool]:
    """The lines of the error plot, and whether nearest neighbour had the model's task."""
    curves = []
    if unseen is not None:
        curves.append(Curve("Model, unseen directions", unseen, ORANGE))
    if trained is not None:
        curves.append(Curve("Model, trained directions", trained, BLUE))
    if rival is not None:
        return [*curves, Curve("Nearest neighbour, unseen directions", rival, GREY, "--")], True
    truth = comparison.truth
    if len(truth.directions) > 1:
        others = KDTree(truth.directions).query(truth.directions, k=2)[1][:, 1]
        left_out = errors_of(truth.spectra[others], comparison, np.ones(len(others), bool))
        curves.append(Curve("Nearest other measurement", left_out, GREY, "--"))
    return curves, False


def _cards(headline: Errors, rival: Errors | None) -> list[tuple[str, str, str, str | None]]:
    """For each measure: what it is of, its heading, the model's figure and nearest neighbour's."""
    theirs = (None,) * 4 if rival is None else describe.score_cells(rival.scores)
    ours = describe.score_cells(headline.scores)
    return list(zip(_PLAIN_NAMES, describe.SCORE_HEADINGS, ours, theirs, strict=True))


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: harmless(value) if type(value) is str else value,
    )
    return environment.from_string((files("hrtf_export.report") / "page.html").read_text("utf-8"))
