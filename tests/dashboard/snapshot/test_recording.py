"""What the exports record: the state of the figures, and the scenes of a lesson."""

import numpy as np
import panel as pn
import pytest
from bokeh.model import Model

from multipoint_explorer.lessons.stage import Scene, Stage, read_stage
from multipoint_explorer.snapshot.figures import REDRAWN
from multipoint_explorer.snapshot.headless import HeadlessView
from multipoint_explorer.snapshot.reachable import MOST_COMBINATIONS, ReachableScenes
from multipoint_explorer.snapshot.stepped_controls import what_is_left_out
from multipoint_explorer.tabs import TABS


def plain_properties(panel):
    """Of all models of all figures, but for the properties that hold further models."""
    found = {}
    for pane in panel.select(pn.pane.Bokeh):
        for model in pane.object.references():
            for name, value in model.properties_with_values(include_defaults=True).items():
                if not any(
                    isinstance(item, Model) for item in (value if isinstance(value, list) else [value])
                ):
                    found[model, name] = repr(value)
    return found


@pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
@pytest.mark.parametrize("view", sorted(set(TABS) - {"learn", "own", "orders", "studies", "model"}))
def test_every_property_that_a_redraw_changes_is_recorded(view):
    """The ticks of a logarithmic axis were not, so that exported error curves had no y axis to read."""
    scene = Scene().after("resolution=11&order=1&nodes=0:0,1:0,0:1")
    with HeadlessView(Stage(scene, view, TABS[view].parts)) as shown:
        shown.show(scene)
        before = plain_properties(shown.panel)
        shown.show(scene.after("spacing=0.02&order=2&kept=2&opponent=EC&measure=bound"))
        shown.switch_theme()
        after = plain_properties(shown.panel)
    changed = {key for key in before.keys() & after.keys() if before[key] != after[key]}
    assert {"data", "axis_label_text_color"} <= {name for _, name in changed}
    assert not {
        (type(model).__name__, name)
        for model, name in changed
        if not any(isinstance(model, kind) and name in names for kind, names in REDRAWN.items())
    }


def stage(**table):
    return read_stage(table, Scene().after("on_line=1"), "explore")


def test_each_stop_changes_its_own_setting_and_keeps_the_others():
    after = stage(controls=["spacing", "order"], stops={"spacing": [0.1, 0.4], "order": [0, 1]})
    button = after.scene.after("order=4&level=1")
    reachable = ReachableScenes(after, [button])
    assert reachable.stops == {"spacing": [0.1, 0.2, 0.4], "order": [0, 1, 2, 4]}
    assert len(reachable.scenes) == 2 * 3 * 4 and not reachable.one_at_a_time
    assert reachable.scenes[0] == after.scene and reachable.scenes[reachable.number(button)] == button
    for k, scene in enumerate(reachable.scenes):
        for name, values in reachable.stops.items():
            targets = [reachable.scenes[target].scenario for target in reachable.targets(k, name)]
            assert targets == [scene.scenario.changed(**{name: value}) for value in values]


def test_many_controls_move_one_at_a_time_and_say_so():
    after = stage(controls=["alpha1", "alpha2", "spacing", "order", "compare", "base"])
    reachable = ReachableScenes(after, [])
    assert reachable.one_at_a_time and len(reachable.scenes) < MOST_COMBINATIONS
    assert np.allclose(reachable.stops["alpha1"], np.linspace(0, 1, 11))
    moved = reachable.number(after.scene.after("spacing=0.05"))
    assert reachable.scenes[reachable.targets(moved, "order")[4]] == after.scene.after("order=4")
    note = what_is_left_out(after, reachable, has_more=False)
    assert "one at a time" in note and "not recorded: Base potential" in note
