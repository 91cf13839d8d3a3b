"""Facts about models and measurements in words, the same on the terminal and in the report."""

import math
from collections.abc import Sequence

from hrtf_export.graph import corrections
from hrtf_runtime import ModelInfo
from hrtf_trainer.acoustics.coverage import coverage
from hrtf_trainer.arrays import Real
from hrtf_trainer.measurements.bass import bass_db
from hrtf_trainer.measurements.conditioning import UNUSUAL_LEVEL_DB, rms_level
from hrtf_trainer.measurements.diffuse_field import DiffuseField
from hrtf_trainer.measurements.metrics import Scores
from hrtf_trainer.measurements.playback import tone_faults
from hrtf_trainer.measurements.responses import Measurements

Fields = list[tuple[str, str]]

AT_TRAINED = "at trained directions"
SCORE_HEADINGS = ("LSD (dB)", "ILD (dB)", "ITD (µs)", "E (dB)")
_FEW_HELD_OUT = 10


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def hertz(frequency_hz: float) -> str:
    return f"{frequency_hz / 1e3:.5g} kHz" if frequency_hz >= 1e3 else f"{frequency_hz:.4g} Hz"


def band_name(low_hz: float, high_hz: float) -> str:
    return hertz(low_hz) if low_hz == high_hz else f"{low_hz / 1e3:.3g} to {high_hz / 1e3:.3g} kHz"


def file_size(size_bytes: int) -> str:
    return f"{size_bytes / 1e6:.1f} MB" if size_bytes >= 1e6 else f"{size_bytes / 1e3:.0f} kB"


def bins(
    frequencies_hz: Real | Sequence[float], sample_rate: float | None, taps: int | None
) -> str:
    if sample_rate is not None:
        return f"{taps} taps at {hertz(sample_rate)}"
    if len(frequencies_hz) == 1:
        return f"one frequency, {hertz(frequencies_hz[0])}"
    span = f"from {hertz(frequencies_hz[0])} to {hertz(frequencies_hz[-1])}"
    return f"{len(frequencies_hz)} separate frequencies {span}"


def contents(measurements: Measurements) -> str:
    """Such as "440 directions at 1.47 m, 256 taps at 44.1 kHz"."""
    where = _directions(len(measurements.directions), measurements.distance_metres)
    return (
        f"{where}, {bins(measurements.frequencies_hz, measurements.sample_rate, measurements.taps)}"
    )


def score_cells(scores: Scores) -> tuple[str, str, str, str]:
    """In the order of `SCORE_HEADINGS`."""
    itd = "n/a" if scores.itd_microseconds is None else f"{scores.itd_microseconds:.0f}"
    return f"{scores.lsd_db:.2f}", f"{scores.ild_db:.2f}", itd, f"{scores.e_db:z.1f}"


def score_line(scores: Scores) -> str:
    lsd, ild, itd, e = score_cells(scores)
    timing = "" if scores.itd_microseconds is None else f"ITD {itd} µs, "
    return f"LSD {lsd} dB, ILD {ild} dB, {timing}E {e} dB"


def holdout_caveat(held_count: int) -> str:
    rough = " From so few directions it is a rough figure." if held_count < _FEW_HELD_OUT else ""
    return (
        "A trial fit that did not see them was scored; the model itself was then fitted on all "
        f"directions.{rough}"
    )


def layout(info: ModelInfo) -> str:
    if info.layout == "compact":
        return "one shared network"
    return f"a bank of {counted(info.networks, 'network')}"


def interface(info: ModelInfo) -> str:
    """What goes into the graph and what comes out."""
    shape = info.taps if info.output == "hrir" else f"{len(info.frequencies_hz)}, 2"
    distance = ", distance [N] in metres" if info.distance_input else ""
    return (
        f"direction [N, 3] in {info.axes} axes{distance} -> {info.output} [N, 2, {shape}] "
        f"{'without' if info.split_delay else 'with'} the delay, delay [N, 2]"
    )


def model_fields(info: ModelInfo) -> Fields:
    """All that a model says about itself."""
    options = (
        f"{name} {value}"
        for name, value in info.options.items()
        if value is not None and name not in corrections.KEYS
    )
    trained = _directions(len(info.trained_directions), info.distance_metres)
    fields = [
        ("Model", f"{layout(info)}, {bins(info.frequencies_hz, info.sample_rate, info.taps)}"),
        ("Graph", interface(info)),
        ("Gain", "" if info.gain == 1 else f"{info.gain:.4g} times the source's level"),
        ("Tone", corrections.in_words(corrections.corrections_of(info))),
        ("Delay", _removed(info.removed_delay_seconds)),
        ("Options", ", ".join(options)),
        ("Trained on", trained),
        ("Coverage", coverage(info.trained_directions).describe()),
        ("Fit error", _stored_scores(info.fit_scores, AT_TRAINED)),
        ("Hold-out", _stored_scores(info.holdout_scores, "at directions a trial fit did not see")),
        ("Source", info.source_name),
        ("Licence", info.source_licence or "none stated"),
        ("Credit", info.source_credit),
        ("SHA-256", info.source_sha256),
        ("Prior", info.prior_credit or ""),
    ]
    return [(label, value) for label, value in fields if value]


def measurement_fields(measurements: Measurements) -> Fields:
    """What the reader made of a file."""
    source = measurements.source
    fields = [
        ("Contents", contents(measurements)),
        ("Coverage", coverage(measurements.directions).describe()),
        ("Level", _level(level_db(measurements))),
        ("Tone", _tone(measurements)),
        *(("Note", note) for note in measurements.notes),
        ("Licence", source.licence or "none stated"),
        ("Credit", source.credit),
        ("SHA-256", source.sha256),
    ]
    return [(label, value) for label, value in fields if value]


def level_db(measurements: Measurements) -> float:
    """How much the set amplifies a sound; `--normalize` makes it 0."""
    return 20 * math.log10(max(rms_level(measurements), 1e-30))


def tone_caveat(info: ModelInfo, *, corrected_alike: bool) -> str:
    """What scoring did to a reference for the sake of a corrected model; empty for another."""
    if not corrections.corrections_of(info).filter:
        return ""
    ending = "so the file's was corrected alike"
    if not corrected_alike:
        ending = "and the file seems to have that tone already, so it was left as it is"
    return f"The model's tone was corrected for headphones, {ending}."


def _tone(measurements: Measurements) -> str:
    if measurements.taps is None:
        return ""
    field = DiffuseField(measurements)
    text = (
        f"the diffuse field spans {field.span_db():.1f} dB, and 40 Hz is at "
        f"{bass_db(field):+z.1f} dB against 400 Hz"
    )
    return f"{text}; for headphones, export with --playback" if tone_faults(measurements) else text


def _level(db: float) -> str:
    text = f"{db:+z.1f} dB from 200 Hz to 6 kHz"
    if abs(db) <= UNUSUAL_LEVEL_DB:
        return text
    return f"{text}, which is very {'loud' if db > 0 else 'quiet'}; export with --normalize"


def _directions(count: int, distance_metres: float | None) -> str:
    distance = "" if distance_metres is None else f" at {distance_metres:.3g} m"
    return counted(count, "direction") + distance


def _removed(delay_seconds: float) -> str:
    if not delay_seconds:
        return ""
    verb = "cut" if delay_seconds > 0 else "added"
    return f"{abs(delay_seconds) * 1e3:.3g} ms common to all directions was {verb}"


def _stored_scores(stored: dict[str, float | None] | None, where: str) -> str:
    lsd, ild, e = ((stored or {}).get(name) for name in ("lsd_db", "ild_db", "e_db"))
    if not stored or lsd is None or ild is None or e is None:
        return ""
    return f"{score_line(Scores(lsd, ild, stored.get('itd_microseconds'), e))} {where}"
