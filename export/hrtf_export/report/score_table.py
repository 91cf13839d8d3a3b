"""An evaluation as rows of text, for the terminal and the report."""

from hrtf_export.evaluation.scoring import Errors, Evaluation
from hrtf_export.report.descriptions import SCORE_HEADINGS, band_name, score_cells


def columns_of(evaluation: Evaluation) -> dict[str, Errors]:
    """The groups worth showing, by heading. "All" would repeat a lone group."""
    both = evaluation.trained is not None and evaluation.unseen is not None
    columns = {
        "Trained": evaluation.trained,
        "Unseen": evaluation.unseen,
        "All": evaluation.overall if both else None,
        "Nearest neighbour": evaluation.nearest,
    }
    return {heading: errors for heading, errors in columns.items() if errors is not None}


def score_rows(columns: dict[str, Errors]) -> list[tuple[str, ...]]:
    """The headings, then a row per measure and per band; each starts with its label."""
    bands = next(iter(columns.values())).bands
    labels = ["", "Directions", *SCORE_HEADINGS]
    labels += [f"E, {band_name(band.low_hz, band.high_hz)}" for band in bands]
    cells = [
        [
            heading,
            f"{errors.count:,}",
            *score_cells(errors.scores),
            *(f"{band.e_db:z.1f}" for band in errors.bands),
        ]
        for heading, errors in columns.items()
    ]
    return list(zip(labels, *cells, strict=True))


def caveats(evaluation: Evaluation) -> list[str]:
    """What a reader must know so as not to misread the table."""
    if evaluation.distance_metres is not None and evaluation.trained is None:
        return [f"The model was asked for sources at {evaluation.distance_metres:.3g} m."]
    if evaluation.unseen is None:
        return [
            "The model was trained at all of these directions, so the figures say nothing of "
            "unseen ones. For those, use a denser reference, or export with --holdout 0.1."
        ]
    if evaluation.nearest is not None:
        return ["Nearest neighbour plays the closest trained measurement at each unseen direction."]
    return []
