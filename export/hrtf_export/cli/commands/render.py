"""``hrtf render``."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from hrtf_export.atomic import check_writable
from hrtf_export.cli.console import progress_display, say
from hrtf_export.cli.option_groups import ModelFile, Quiet
from hrtf_export.cli.parsing import file_argument, file_option
from hrtf_export.report.plain_text import one_line

EXAMPLES = """\
Examples:
  hrtf render subject.onnx --demo -o orbit.wav --orbit 8
  hrtf render subject.onnx voice.wav -o left.wav --azimuth 60 --elevation 20
  hrtf render subject.onnx voice.wav -o near.wav --azimuth 90 --distance 0.15
  hrtf render subject.onnx film.mkv -o headphones.flac --speakers"""


def run(
    context: typer.Context,
    model: ModelFile,
    audio: Annotated[
        Path | None, file_argument("SOUND", "A WAV, FLAC, AIFF, Ogg, MP3 or M4A file.")
    ] = None,
    *,
    out: Annotated[
        Path,
        file_option(
            "--out", "-o", help="The file to write. Its suffix sets the format.", metavar="FILE"
        ),
    ],
    demo: Annotated[
        bool, typer.Option("--demo", help="Use a built-in sound: 8 seconds of a shaker.")
    ] = False,
    speakers: Annotated[
        bool,
        typer.Option(
            "--speakers",
            help="Play each channel of stereo, 5.1 or 7.1 from its own loudspeaker. The options "
            "below move them all.",
        ),
    ] = False,
    azimuth: Annotated[
        float, typer.Option("--azimuth", help="0 is front, 90 left, -90 right.", metavar="DEGREES")
    ] = 0,
    elevation: Annotated[
        float, typer.Option("--elevation", help="0 is level, 90 overhead.", metavar="DEGREES")
    ] = 0,
    distance: Annotated[
        float | None,
        typer.Option(
            "--distance",
            help="How far from the centre of the head; 0.15 is at the ear. A far sound is not "
            "made quieter.",
            metavar="METRES",
            show_default="as measured",
        ),
    ] = None,
    orbit: Annotated[
        float | None,
        typer.Option(
            "--orbit",
            help="Circle the head once in this time, to the left. Negative goes to the right.",
            metavar="SECONDS",
            show_default="stay still",
        ),
    ] = None,
    gain: Annotated[
        float,
        typer.Option(
            "--gain",
            help="Make it louder, or with a negative number quieter. A result that would clip is "
            "turned down.",
            metavar="DB",
        ),
    ] = 0,
    quiet: Quiet = False,
) -> None:
    """Place a sound around the head, for headphones.

    The sound's channels are mixed to one source, unless you give --speakers.
    The result is stereo, at the sound's sample rate.
    """
    if demo == (audio is not None):
        context.fail("name a sound file after the model, or use --demo for a built-in one instead")

    from hrtf_export.audio.demo_sound import demo_sound_file
    from hrtf_export.audio.render import Placement, render_file
    from hrtf_runtime import HrtfModel

    placement = Placement(
        azimuth_degrees=azimuth,
        elevation_degrees=elevation,
        orbit_seconds=orbit,
        distance_metres=distance,
    )
    loaded = HrtfModel(model)
    check_writable(out, inputs=[model])
    with (
        demo_sound_file(loaded.info.sample_rate) if audio is None else nullcontext(audio) as sound,
        progress_display("Rendering", quiet=quiet) as progress,
    ):
        result = render_file(
            loaded,
            sound,
            out,
            placement,
            gain_db=gain,
            through_speakers=speakers,
            progress=progress,
        )
    if not quiet:
        if result.speakers:
            places = (
                f"{name} {azimuth}°" + (f" and {up}° up" if up else "")
                for name, (azimuth, up) in result.speakers
            )
            say(f"Loudspeakers, from the front toward the left: {', '.join(places)}.")
        elif result.input_channels > 1:
            say(
                f"Mixed {result.input_channels} channels to one source. "
                "--speakers plays each from its own loudspeaker."
            )
        ending = "silent."
        if result.peak_db is not None:
            ending = f"peak {result.peak_db:.1f} dBFS. Listen on headphones."
        say(
            f"Wrote {one_line(str(out))}: {result.seconds:.2f} s, {result.sample_rate} Hz, "
            f"{result.encoding}, {ending}"
        )
