"""The tabs, one record each. The header, links, notebooks, lessons and the exported course follow them."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from multipoint_explorer.compute import admission, convergence, energies, many, motion
from multipoint_explorer.live.state import State
from multipoint_explorer.scenario.settings import METHODS, Scenario
from multipoint_explorer.views.controls import Controls
from multipoint_explorer.views.convergence import Convergence
from multipoint_explorer.views.energies import PARTS, Energies
from multipoint_explorer.views.explore import CURVES, MAPS, STATES, Explore
from multipoint_explorer.views.many import Many
from multipoint_explorer.views.model import YourModel
from multipoint_explorer.views.motion import InMotion
from multipoint_explorer.views.orders import AllOrders
from multipoint_explorer.views.own import YourProblem
from multipoint_explorer.views.regimes import Regimes
from multipoint_explorer.views.studies import Studies
from multipoint_explorer.views.view import View

Maker = Callable[[State], View]


@dataclass(frozen=True)
class Tab:
    title: str  # none if neither the header nor a switch lists it
    views: tuple[Maker, ...]  # the last one fills the main area
    parts: tuple[str, ...] = ()  # of that view, from which a lesson chooses
    quoted: Collection[str] = ()  # the keys of `numbers`, which a lesson writes as {{key}}
    numbers: Callable[[Scenario], Mapping[str, float]] = lambda scenario: {}
    need: admission.Need = admission.point  # what `numbers` takes of memory
    within: str = ""  # the tab that the header marks for it, and under which a switch leads to it
    wide: bool = False  # the side column holds text
    in_notebook: bool = False
    shows_problem: bool = True  # the chosen one, with its cautions
    for_model: bool = False  # only a page that was started on a user's model has it
    place: str = ""  # one of links.PLACES, if that and not the scenario says what it shows


_EXPLORE = ("intro", *STATES, "verdict", "rival", *MAPS, "tools", *CURVES)
# By their names in links and lessons, in the order of the header.
TABS = {
    "explore": Tab("Explore", (Controls, Explore), _EXPLORE, in_notebook=True),
    "energies": Tab("Energies", (Energies,), PARTS, energies.NUMBERS, energies.numbers),
    "regimes": Tab(
        "Regimes", (Regimes,), ("verdict", "intro", "diagram", "tools", "terms", "path"), in_notebook=True
    ),
    "convergence": Tab(
        "Convergence",
        (Convergence,),
        ("verdict", "intro", "levels", "observable", "plane", "errors", "notes"),
        convergence.NUMBERS,
        convergence.numbers,
        within="regimes",
        in_notebook=True,
    ),
    "many": Tab(
        "Many references",
        (Many,),
        ("verdict", "intro", "tools", "map", "race", "notes", "costs"),
        (*METHODS, "solves"),
        many.numbers,
        admission.many,
    ),
    "motion": Tab(
        "In motion",
        (InMotion,),
        ("verdict", "rival", "intro", "typed", "wells", "blend", "weights", "costs", "along", "steps"),
        motion.NUMBERS,
        motion.numbers,
        shows_problem=False,
    ),
    "orders": Tab("", (Controls, AllOrders), ("intro", *"abcdef", "tools"), within="explore"),
    "studies": Tab("Studies", (Studies,), shows_problem=False, place="study"),
    "learn": Tab("Learn", (), wide=True, place="lesson"),  # a lesson borrows another tab's view
    "own": Tab("Your problem", (YourProblem, Controls, Explore), _EXPLORE, wide=True),
    "model": Tab("Your model", (YourModel,), for_model=True),
}


def offered(scenario: Scenario, *, whole_page: bool = True) -> list[str]:
    """The tabs that a visitor can open. A page that was started on a user's model shows only that."""
    if scenario.model:
        return [name for name in scenario.record.tabs if name in TABS]
    return [name for name, tab in TABS.items() if not tab.for_model and (whole_page or tab.in_notebook)]
