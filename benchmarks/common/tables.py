"""Markdown tables, printed a row at a time because rows can take minutes."""

from collections.abc import Iterable

from hrtf_trainer.measurements.metrics import Scores


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|", flush=True)


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def numbers(values: Iterable[float], decimals: int = 1) -> list[str]:
    return [f"{value:z.{decimals}f}".replace("-", "−") for value in values]


def lsd_and_e_cell(lsd_db: float, e_db: float) -> str:
    return " / ".join(numbers([lsd_db], 2) + numbers([e_db]))


def scores_cell(scores: Scores, *, with_e: bool = True) -> str:
    """LSD / ILD / ITD / E."""
    itd = ["n/a"] if scores.itd_microseconds is None else numbers([scores.itd_microseconds], 0)
    parts = numbers([scores.lsd_db, scores.ild_db], 2) + itd
    return " / ".join(parts + numbers([scores.e_db] if with_e else []))
