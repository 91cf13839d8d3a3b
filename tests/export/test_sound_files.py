"""A sound file is read to its real end, whatever its header says."""

import io
import os
import threading

import av
import numpy as np
import pytest
import soundfile

from hrtf_export.audio.sound import mono_blocks, open_sound
from hrtf_trainer.errors import HrtfWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")


def tone(rate=48000, seconds=1):
    return 0.3 * np.sin(2 * np.pi * 500 * np.arange(rate * seconds) / rate)


def encoded(kind, subtype=None, rate=48000, channels=1, samples=None, **options):
    samples = np.tile((tone(rate) if samples is None else samples)[:, None], channels)
    soundfile.write(data := io.BytesIO(), samples, rate, subtype, format=kind, **options)
    return data.getvalue()


def by_ffmpeg(container, codec, samples=None, **options):
    samples = tone() if samples is None else samples
    frame = av.AudioFrame.from_ndarray(samples[None].astype("f4"), "flt", "mono")
    frame.sample_rate, frame.pts = 48000, 0
    with av.open(data := io.BytesIO(), "w", container, options=options) as file:
        stream = file.add_stream(codec, 48000, layout="mono")
        file.mux(stream.encode(frame) + stream.encode(None))
    return data.getvalue()


@pytest.fixture
def decoded(tmp_path, capfd):
    def read(data):
        (tmp_path / "sound").write_bytes(data)
        with open_sound(tmp_path / "sound") as sound:
            blocks = list(mono_blocks(sound, 1000))
        assert {len(block) for block in blocks[:-1]} == {1000}
        return np.concatenate(blocks)

    yield read
    assert capfd.readouterr() == ("", "")


JOINED = {
    "MP3": lambda: 3 * [encoded("MP3")],
    "tagged MP3": lambda: 3 * [by_ffmpeg("mp3", "mp3") + b"TAG" + bytes(125)],
    "MP3 at other rates": lambda: [encoded("MP3", None, *form) for form in FORMS],
    "Vorbis at other rates": lambda: [encoded("OGG", None, *form) for form in FORMS],
    "Ogg of three codecs": lambda: [
        encoded("OGG", "OPUS"),
        encoded("OGG"),
        by_ffmpeg("ogg", "flac"),
    ],
    "FLAC": lambda: [encoded("FLAC", None, *form) for form in FORMS],
    "WAV": lambda: [encoded("WAV", None, *form) for form in FORMS],
    "AIFF": lambda: 3 * [encoded("AIFF")],
    "ALAC in M4A": lambda: 3 * [by_ffmpeg("ipod", "alac")],
    "CAF": lambda: 3 * [encoded("CAF")],
    "AU": lambda: 3 * [encoded("AU")],
    "RF64": lambda: 3 * [encoded("RF64")],
    "Wave64": lambda: 3 * [encoded("W64")],
    "WMA's container": lambda: 3 * [by_ffmpeg("asf", "pcm_s16le")],
    "WAV, MP3 and Ogg": lambda: [encoded(kind) for kind in ("WAV", "MP3", "OGG")],
    "Ogg, FLAC and AIFF": lambda: [encoded(kind) for kind in ("OGG", "FLAC", "AIFF")],
    "Matroska": lambda: 3 * [by_ffmpeg("matroska", "pcm_u8")],
}
FORMS = [(48000, 1), (44100, 2), (16000, 1)]


@pytest.mark.parametrize("kind", JOINED)
def test_joined_recordings_follow_each_other_without_a_gap(decoded, kind):
    samples = decoded(b"".join(JOINED[kind]()))
    assert len(samples) == pytest.approx(3 * 48000, abs=2)
    assert np.std(samples[:143000] - tone(seconds=3)[:143000]) < 0.03


def test_an_mp3_of_varying_rate_with_no_header(decoded):
    noise = np.random.default_rng(0).uniform(-0.3, 0.3, 9600)
    dense, sparse = (
        encoded("MP3", samples=samples, bitrate_mode="VARIABLE", compression_level=0).replace(
            b"Xing", bytes(4)
        )
        for samples in (noise, tone(seconds=4))
    )
    assert len(decoded(dense + sparse)) / 48000 == pytest.approx(4.2, abs=0.2)


def test_aac_in_m4a(decoded):
    assert np.std(decoded(by_ffmpeg("ipod", "aac"))[:48000] - tone()) < 0.03


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
@pytest.mark.parametrize("kind", ["WAV", "WAVEX", "RF64", "W64", "AIFF", "AU", "CAF"])
@pytest.mark.parametrize("counted", [0, 12000])
def test_a_recording_whose_header_was_never_finished(decoded, kind, subtype, counted):
    whole, begun = (encoded(kind, subtype, channels=2, samples=tone()[:n]) for n in (None, counted))
    data = begun + whole[len(begun) :]
    if counted and soundfile.info(io.BytesIO(data)).frames == counted:
        with pytest.warns(HrtfWarning, match="goes on after the 0.25 s"):
            samples = decoded(data)
    else:
        samples = decoded(data)
    np.testing.assert_allclose(samples, tone(), atol=1e-4)


def test_a_flac_file_that_states_too_few_samples(decoded):
    data = encoded("FLAC")
    np.testing.assert_allclose(
        decoded(data[:22] + (999).to_bytes(4) + data[26:]), tone(), atol=1e-4
    )


@pytest.mark.parametrize("name", [b"LIST", b"id3 ", b"_PMX", b"ID3\3"])
@pytest.mark.parametrize("frames", [48000, 47999])
def test_what_follows_the_sound_is_not_played(decoded, name, frames):
    data = encoded("WAV", "PCM_24", samples=tone()[:frames])
    assert len(decoded(data + name + (9000).to_bytes(4, "little") + 9000 * b"x")) == frames


@pytest.mark.parametrize("kind", ["FLAC", "MP3", "OGG"])
def test_a_tag_at_either_end_is_no_damage(decoded, kind):
    ahead = b"ID3\3\0\0\0\0\1\0" + bytes(128) if kind != "OGG" else b""
    assert len(decoded(ahead + encoded(kind) + b"TAG" + 125 * b"x")) == 48000


@pytest.mark.parametrize("kind", ["WAV", "RF64", "W64", "AIFF", "AU", "CAF", "OGG", "MP3", "MKA"])
def test_a_file_that_was_cut_short_is_warned_of(decoded, kind):
    noise = np.random.default_rng(0).uniform(-0.3, 0.3, 96000)
    data = by_ffmpeg("matroska", "mp3", noise) if kind == "MKA" else encoded(kind, samples=noise)
    assert len(decoded(data)) == pytest.approx(96000, abs=1500)
    with pytest.warns(HrtfWarning, match="cut short"):
        assert 30000 < len(decoded(data[: len(data) * 3 // 5])) < 60000


@pytest.mark.parametrize("container", ["ogg", "matroska"])
def test_a_format_inside_another_is_one_recording(decoded, container):
    assert len(decoded(by_ffmpeg(container, "flac"))) == 48000


def test_a_gap_in_an_mp3_is_warned_of(decoded):
    data = by_ffmpeg("mp3", "mp3", tone(seconds=3))
    with pytest.warns(HrtfWarning, match="damaged|cut short"):
        decoded(data[:9000] + bytes(3000) + data[12000:])


@pytest.mark.parametrize("loss", [bytes(50), b"x", b""])
def test_a_damaged_flac_file_is_refused(decoded, loss):
    data = encoded("FLAC", samples=np.random.default_rng(0).uniform(-0.3, 0.3, 48000))
    with pytest.raises(InputError, match="damaged"):
        decoded(data[:30000] + loss + data[30000 + max(len(loss), 1) :])


def test_a_playlist_opens_no_other_file(decoded, tmp_path):
    (tmp_path / "other.wav").write_bytes(encoded("WAV"))
    with pytest.raises(InputError, match="as audio"):
        decoded(b"ffconcat version 1.0\nfile other.wav\n")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[encoded("MP3")], daemon=True).start()
    with open_sound(pipe) as sound:
        assert sum(map(len, mono_blocks(sound, 1000))) == 48000
