"""Pictures of functions on surfaces, and the book's teaching figures. Needs the ``plot`` extra."""

from csplines.errors import require

require("matplotlib", "plot")

from csplines.plotting.animation import Animation, animate  # noqa: E402
from csplines.plotting.functions import gallery, plot  # noqa: E402
from csplines.plotting.picture import Picture  # noqa: E402
from csplines.plotting.sliders import explore_modes  # noqa: E402
from csplines.plotting.views import rotatable  # noqa: E402

__all__ = ["Animation", "Picture", "animate", "explore_modes", "gallery", "plot", "rotatable"]
