"""What a prior holds."""

from dataclasses import dataclass

from hrtf_trainer.arrays import Real
from hrtf_trainer.measurements.responses import Source


@dataclass(frozen=True, eq=False)
class Spread:
    """One quantity over a population, with rows in the folded form of `guide.ears`.

    Attributes:
        mean: [2G, K], less what a typical head would give.
        deviations: [S, 2G, K]. The mean of their products over S is the covariance.
    """

    mean: Real
    deviations: Real


@dataclass(frozen=True, eq=False, kw_only=True)
class Prior:
    """How heads differ. `learn_prior` and `load_prior` return one, and `fit` takes it.

    `sources` lists the files that it was learnt from. The other attributes are internal.

    Example:
        >>> prior = load_prior("prior.npz")
        >>> print([source.name for source in prior.sources])
    """

    sources: tuple[Source, ...]
    directions: Real  # [G, 3], for a left ear; the right ear's rows are at their mirror images
    frequencies_hz: Real
    levels_db: Spread
    onsets_microseconds: Spread
    itd_microseconds: Spread  # each ear's lead over the other

    @property
    def credit(self) -> str:
        """The distinct licences and credits of the sources."""
        texts = (text for source in self.sources for text in (source.licence, source.credit))
        return "\n".join([f"{len(self.sources)} subjects", *dict.fromkeys(filter(None, texts))])
