"""What the real OpenAL Soft plays from a .mhr file, through its loopback device."""

import ctypes
import ctypes.util
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hrtf_trainer.arrays import Real

_ALC_FREQUENCY, _ALC_CHANNELS, _ALC_TYPE = 0x1007, 0x1990, 0x1991
_ALC_STEREO, _ALC_FLOAT = 0x1501, 0x1406
_ALC_HRTF, _ALC_HRTF_NAME, _ALC_LIMITER = 0x1992, 0x1995, 0x199A
_AL_POSITION, _AL_BUFFER, _AL_ROLLOFF = 0x1004, 0x1009, 0x1021
_AL_VERSION, _AL_MONO_FLOAT = 0xB002, 0x10010
_SETTLING_FRAMES, _HEARD_FRAMES = 1024, 512


@dataclass(frozen=True)
class Heard:
    """The library's version, the name of the HRTF that it chose, and responses [M, 2, taps]."""

    version: tuple[int, ...]
    hrtf_name: str
    responses: Real


def find_library() -> str | None:
    """The file that OPENAL_LIBRARY names, or else the system's."""
    return os.environ.get("OPENAL_LIBRARY") or ctypes.util.find_library("openal")


def listen(library: str, mhr: Path | None, positions: Real, sample_rate: int = 48000) -> Heard:
    """A click at each of `positions` [M, 3], in metres in SOFA's frame, with no loss of level."""
    with tempfile.TemporaryDirectory() as home:
        if mhr is not None:
            _install(mhr, Path(home))
        # A process of its own, as the library reads its settings once. Preloaded, a build from
        # conda-forge gets its own C++ library and not the older one that NumPy would bring.
        environment = {"ALSOFT_DRIVERS": "null", "LD_PRELOAD": library}
        environment |= dict.fromkeys(("HOME", "XDG_DATA_DIRS", "XDG_CONFIG_DIRS"), home)
        child = subprocess.run(
            [sys.executable, __file__],
            input=pickle.dumps((library, positions, sample_rate)),
            stdout=subprocess.PIPE,
            env=environment,
            cwd=home,  # it looks for heads there too
            check=True,
        )
    return Heard(*pickle.loads(child.stdout))


def _install(mhr: Path, home: Path) -> None:
    """As docs/openal.md tells a user to."""
    (heads := home / ".local/share/openal/hrtf").mkdir(parents=True)
    shutil.copy(mhr, heads)
    (home / ".config").mkdir()
    settings = f"[general]\nhrtf = true\ndefault-hrtf = {mhr.stem}\n"
    (home / ".config/alsoft.conf").write_text(settings)


def _play(library: str, positions: Real, sample_rate: int) -> tuple[tuple[int, ...], str, Real]:
    al = ctypes.CDLL(library)
    al.alcLoopbackOpenDeviceSOFT.restype = al.alcCreateContext.restype = ctypes.c_void_p
    al.alcGetString.restype = al.alGetString.restype = ctypes.c_char_p
    device = ctypes.c_void_p(al.alcLoopbackOpenDeviceSOFT(None))
    format_ = [_ALC_FREQUENCY, sample_rate, _ALC_CHANNELS, _ALC_STEREO, _ALC_TYPE, _ALC_FLOAT]
    attributes = np.array([*format_, _ALC_HRTF, 1, _ALC_LIMITER, 0, 0], np.int32)
    al.alcMakeContextCurrent(ctypes.c_void_p(al.alcCreateContext(device, attributes.ctypes)))

    click = np.zeros(_SETTLING_FRAMES + _HEARD_FRAMES, np.float32)
    click[_SETTLING_FRAMES] = 1
    buffer, source = ctypes.c_uint(), ctypes.c_uint()
    al.alGenBuffers(1, ctypes.byref(buffer))
    al.alBufferData(buffer, _AL_MONO_FLOAT, click.ctypes, click.nbytes, sample_rate)
    al.alGenSources(1, ctypes.byref(source))
    al.alSourcei(source, _AL_BUFFER, buffer)
    al.alSourcef(source, _AL_ROLLOFF, ctypes.c_float(0))
    stereo = np.zeros((len(positions), 2 * len(click), 2), np.float32)
    for (front, left, up), frames in zip(positions, stereo, strict=True):
        al.alSource3f(source, _AL_POSITION, *map(ctypes.c_float, (-left, up, -front)))
        al.alSourcePlay(source)
        al.alcRenderSamplesSOFT(device, frames.ctypes, len(frames))
    if error := al.alGetError():
        raise RuntimeError(f"OpenAL Soft reports the error {error:#x}")
    version = al.alGetString(_AL_VERSION).split()[-1].split(b".")
    return (
        tuple(map(int, version)),
        al.alcGetString(device, _ALC_HRTF_NAME).decode(),
        stereo[:, _SETTLING_FRAMES : len(click)].swapaxes(1, 2).astype(float),
    )


if __name__ == "__main__":
    pickle.dump(_play(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
