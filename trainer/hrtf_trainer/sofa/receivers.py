"""Which two of a file's receivers are the ears."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np

from hrtf_trainer.errors import InputError
from hrtf_trainer.sofa.container import SofaFile
from hrtf_trainer.sofa.findings import Unusable, quoted

_MOST_LISTED = 12


def check_choice(chosen: Sequence[int] | None) -> None:
    """Refuse a choice that no file could meet."""
    if chosen is None:
        return
    whole = np.shape(chosen) == (2,) and all(isinstance(n, Integral) for n in chosen)
    if not whole or min(chosen) < 1 or chosen[0] == chosen[1]:
        raise InputError(
            f"--receivers is {chosen}; give two different numbers, counted from 1: the left "
            "ear's and then the right's"
        )


def ear_rows(file: SofaFile, count: int, chosen: Sequence[int] | None) -> tuple[int, int]:
    """Where the left and the right ear are among `count` receivers, from 0."""
    if chosen is None and count == 2:
        return 0, 1
    if chosen is not None and max(chosen) <= count:
        return int(chosen[0]) - 1, int(chosen[1]) - 1
    missing = "" if chosen is None else f", and so no number {max(chosen)}"
    raise Unusable(
        f"holds {count:,} receivers ({_listed(file, count)}){missing}; choose the two ears with "
        "--receivers LEFT RIGHT, such as --receivers 1 2"
    )


def _listed(file: SofaFile, count: int) -> str:
    """Each receiver's number, with what the file says of it."""
    shown = min(count, _MOST_LISTED)
    names, places = file.strings("ReceiverDescriptions", count), _places(file, count)
    entries = [
        " ".join(filter(None, [str(row + 1), names[row] and quoted(names[row]), places[row]]))
        for row in range(shown)
    ]
    return ", ".join(entries + ["..."] * (shown < count))


def _places(file: SofaFile, count: int) -> list[str]:
    try:
        sizes = dict(file.dimensions("ReceiverPosition"))
        if np.prod(list(sizes.values()), dtype=float) > 1e7:
            return [""] * count
        axes = {"R": count, "C": 3, "M": sizes.get("M", 1)}
        points = np.broadcast_to(file.values("ReceiverPosition", axes)[..., 0], (count, 3))
    except Unusable:  # the list is a help, and can do without them
        return [""] * count
    return [f"at [{x:z.3g} {y:z.3g} {z:z.3g}]" for x, y, z in points]
