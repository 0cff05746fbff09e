"""What a procedure shows in the live window."""

from dataclasses import dataclass

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Panel:
    """The points so far over a reference curve. Either may be empty, and NaN is left out."""

    title: str
    x: ArrayLike
    """Frequencies in Hz, or for a polar panel angles in degrees."""
    y: ArrayLike
    model_x: ArrayLike = ()
    model_y: ArrayLike = ()
    y_label: str = ""
    model_label: str = "Model"
    polar: bool = False
    """`y` is then in dB, and the top 40 dB are shown."""
    x_label: str | None = None
    """Given only where `x` is something else."""
