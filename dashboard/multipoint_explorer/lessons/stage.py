"""What a lesson puts on screen: a scene of settings, and the plots and controls of a stage."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mpcore import InputError
from multipoint_explorer.compute import model
from multipoint_explorer.scenario import links
from multipoint_explorer.scenario.kinds import Real, quoted
from multipoint_explorer.scenario.settings import KINDS, Scenario
from multipoint_explorer.tabs import TABS

NO_CONTROL = ("window", "axes", "nodes", "degree", "theta", "along", "across")
CONTROLS = (*(name for name in KINDS if name not in NO_CONTROL), "offset")
MOST_STOPS = 30  # of one control


@dataclass(frozen=True)
class Scene:
    """The settings that a lesson puts on screen."""

    scenario: Scenario = field(default_factory=Scenario)
    place: Mapping[str, str] = field(default_factory=dict)  # a study and its controls

    def value(self, name: str) -> Any:
        """Of a setting, of "offset", or of a model's parameter such as "theta.0"."""
        if name.startswith("theta."):
            return model.target(self.scenario)[int(name.removeprefix("theta."))]
        return getattr(self.scenario, name)

    def moved(self, name: str, value: Any) -> "Scene":
        """With another `value`."""
        if name.startswith("theta."):
            return Scene(
                model.with_parameter(self.scenario, int(name.removeprefix("theta.")), value), self.place
            )
        return self.changed({name: value})

    def changed(self, values: Mapping[str, Any]) -> "Scene":
        """The values have the names of a link, or the name "offset"."""
        settings = {name: value for name, value in values.items() if name != "offset"}
        scenario, problems = links.from_settings(settings, start=self.scenario)
        if problems:
            raise InputError(problems[0].removesuffix(" The default is used."))
        if "offset" in values:
            scenario = scenario.with_offset(Real(-100, 100).check(values["offset"]))
        place = {name: str(value) for name, value in settings.items() if links.is_place(name)}
        place.pop("lesson", None)
        return Scene(scenario, {**self.place, **place})

    def after(self, query: str) -> "Scene":
        """With changes such as "spacing=0.1&order=3"."""
        return self.changed(links.parse_query(query))


@dataclass(frozen=True)
class Stage:
    """What is on screen before the student's prediction, or after it."""

    scene: Scene
    view: str
    plots: tuple[str, ...]
    controls: tuple[str, ...] = ()
    stops: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)  # by control, the values to export


def read_stage(table: Mapping[str, Any], scene: Scene, view: Any) -> Stage:
    """From [before] or [after]. The scene and the view are the lesson's, unless the table changes them."""
    refuse_unknown(table, ("view", "plots", "controls", "set", "stops"), "entry")
    scene = scene.after(str(table.get("set", "")))
    view = table.get("view", view)
    refuse_unknown(
        [view], tuple(name for name, tab in TABS.items() if tab.views and not tab.for_model), "view"
    )
    if TABS[view].shows_problem and not (record := scene.scenario.record).serves(view):
        raise InputError(f"the view “{view}” does not show the problem “{record.label}”.")
    plots, controls = table.get("plots", TABS[view].parts), table.get("controls", ())
    if not isinstance(plots, list | tuple) or not isinstance(controls, list | tuple):
        raise InputError('plots and controls are lists, as in plots = ["verdict", "curve"].')
    refuse_unknown(plots, TABS[view].parts, f"plot of the view “{view}” called")
    refuse_unknown(controls, CONTROLS, "control")
    controls = tuple(dict.fromkeys(controls))
    return Stage(scene, view, tuple(plots), controls, _stops(table.get("stops", {}), controls, scene))


def _stops(table: Any, controls: tuple[str, ...], scene: Scene) -> dict[str, tuple[Any, ...]]:
    if not isinstance(table, dict) or not all(isinstance(values, list) for values in table.values()):
        raise InputError("stops holds a list for each control, as in stops = {order = [0, 2, 4]}.")
    refuse_unknown(table, controls, "control on this screen called")
    if any(len(values) > MOST_STOPS for values in table.values()):
        raise InputError(f"a control can have {MOST_STOPS} stops at most.")
    return {
        name: tuple(getattr(scene.changed({name: value}).scenario, name) for value in values)
        for name, values in table.items()
    }


def refuse_unknown(names: Any, known: tuple[str, ...], what: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"there is no {what} {quoted(name)}. Choose from: {', '.join(known) or 'none'}.")
