from collections.abc import Sequence

from planner.arrays import Floats, Ints

class Annealer:
    """A search over some routes. Places are numbered with the visits first, and then the stations."""

    def __init__(
        self,
        prices: Floats,
        groups: Ints,
        routes: list[list[int]],
        seed: int,
        knees: Sequence[tuple[float, float]] = (),
        charged_start: int = -1,
    ) -> None:
        """`prices[a, b]` is (delay, energy), with the hover or landing at b. `routes` fit, and are connected.

        `groups` has an entry for each station: -1 if the routes need not visit it, or else a station that it is joined
        to by sorties outside this search (itself, if none). Each of `knees` is an energy, and the delay that a route
        pays for each unit above that, unless it leaves from `charged_start`.
        """

    @property
    def best_delay(self) -> float: ...
    def run(self, iterations: int, temperature: float) -> None:
        """Make so many steps, without the GIL."""

    @property
    def route_count(self) -> int: ...
    @property
    def least_overload(self) -> float:
        """The least energy by which the routes have not fitted, since the limits on their number last changed."""

    def allow_overloads(self, penalty: float, fewest_routes: int, most_routes: int) -> None:
        """Let routes take more than the battery, at so much delay for each unit of energy."""

    def leap(self, iterations: int, temperature: float) -> tuple[int, float]:
        """Hop between basins for at least so many steps, without the GIL. Gives the steps, and the share that fit."""

    def best_routes(self) -> list[list[int]]:
        """The shortest routes seen that all fit."""

class Probe(Annealer):
    """An annealer whose moves can be made one at a time. Their arguments are not checked."""

    def apply(self, move: str, first: int = 0, second: int = 0, allowed: float = ...) -> bool:
        """Call the function of that name in `moves/`. False if it gives the step up."""

    def undo(self) -> None: ...
    def routes(self) -> list[list[int]]: ...
    def removed(self) -> list[int]: ...
    def totals(self) -> list[tuple[float, float]]:
        """Each route's delay and energy, as the moves have kept them."""

    def is_connected(self) -> bool: ...
