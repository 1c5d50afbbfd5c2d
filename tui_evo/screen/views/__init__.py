"""What the screen shows, as functions from a frame to styled lines. Only the view on show is ever built."""

from typing import NamedTuple


class View(NamedTuple):
    needs_barriers: bool
    captions: tuple[str, ...]
    """The view explained in one line, from the longest wording to the shortest."""


VIEWS = {
    "overview": View(
        True,
        (
            "N settles where speciation balances extinction. "
            "Noise carries f1 past the threshold, where picked species die.",
            "N settles where speciation balances the extinction of species past the line.",
            "N settles where births balance extinctions.",
        ),
    ),
    "barriers": View(
        True,
        (
            "Species that drift to the wall evolve, and split if they are in the band. "
            "Those in the corner die if picked.",
            "Species evolve at the wall, split if in the band, die if picked in the corner.",
            "Evolve at wall, split in band, die in corner.",
        ),
    ),
    "events": View(
        False,
        (
            "The two rates meet at the natural size. "
            "If events are independent, jumps in N follow the Poisson dots.",
            "The rates meet at the natural size. Independent events give the Poisson dots.",
            "Rates meet at N_nat; jumps are about Poisson.",
        ),
    ),
    "notebook": View(
        False,
        (
            "Each setting tried in this run: mean N ± its standard error, "
            "beside the theory and the paper (with its s.d.).",
            "Each setting tried: mean N ± standard error, the theory, and the paper (s.d.).",
            "Each setting tried, with theory and paper.",
        ),
    ),
}
