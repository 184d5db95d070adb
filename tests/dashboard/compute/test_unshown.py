"""Only what a problem shows may decide its numbers: no hidden setting, and no file's name."""

import runpy

import numpy as np
import pytest

from multipoint_explorer.compute import problem, results
from multipoint_explorer.compute.script import python_script
from multipoint_explorer.live.history import Moment
from multipoint_explorer.live.state import State
from multipoint_explorer.scenario import links, scenario_file
from multipoint_explorer.scenario.settings import Scenario, Upload
from multipoint_explorer.views.controls import Controls
from multipoint_explorer.views.intro import intro

pytestmark = pytest.mark.filterwarnings("ignore::mpcore.GapWarning")

H0 = Upload("H0", "H0.csv", b"0,0\n0,2")
FIRST, SECOND = Upload("G", "G.csv", b"0,0.1\n0.1,0"), Upload("G", "G.csv", b"0,0.5\n0.5,0")
TARGET = Upload("target", "t.csv", b"0.1,0.3\n0.3,0")
OTHER_VALUES = {
    "base": "V4",
    "direction": "formula:a sin x",
    "third": "V4",
    "parameters": "a:2",
    "kinetic": True,
    "M": 12,
    "spins": 3,
    "eta": 0.3,
    "leaving": "plane",
    "fixed": (1, 2, 3),
    "axes": (2, 1),
}


def numbers(scenario):
    report = results.report(scenario, lambda fraction: None)
    return report.errors, report.energies, scenario.offset, intro(scenario), python_script(scenario)


def is_shown(name, scenario):
    controls = Controls(State(Moment(scenario), whole_page=True, connected=lambda: None), [name], ())
    controls.refresh()
    return f'name="{name}' in controls.side.html


@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(),
        Scenario(problem="ising", spins=4),
        problem.on_matrices(Scenario(uploads=(H0, FIRST, SECOND))),
    ],
    ids=lambda scenario: scenario.problem,
)
def test_a_setting_without_a_control_changes_nothing(scenario):
    hidden = {name: value for name, value in OTHER_VALUES.items() if not is_shown(name, scenario)}
    assert numbers(scenario.changed(**hidden)) == numbers(scenario)
    assert ("eta" in hidden) == (scenario.problem == "matrices")


def test_the_eta_of_a_target_stays_with_its_matrices():
    on_target = problem.on_matrices(Scenario(uploads=(H0, FIRST, SECOND, TARGET)))
    assert on_target.eta == 1 and on_target.on_problem("waves").eta == 0
    assert Scenario(eta=0.1).on_problem("ising").eta == 0


def test_an_old_link_with_an_idle_eta_opens_without_it():
    scenario, problems = links.from_settings({"problem": "matrices", "eta": "0.3"}, (H0, FIRST, SECOND))
    assert (scenario.problem, scenario.eta, problems) == ("matrices", 0, [])
    assert links.from_settings({"problem": "grid", "eta": "0.3"})[0].eta == 0.3


def run_script(scenario, folder, monkeypatch):
    """Beside the uploads, each saved under the name that the page gives it."""
    monkeypatch.chdir(folder)
    for upload in scenario.uploads:
        (folder / upload.name_among(scenario.uploads)).write_bytes(upload.data)
    (folder / "copied.py").write_text(python_script(scenario.changed(resolution=11)), encoding="utf-8")
    return runpy.run_path("copied.py")


def test_two_references_of_one_name_stay_apart(tmp_path, monkeypatch):
    saved = scenario_file.save(problem.on_matrices(Scenario(uploads=(H0, FIRST, SECOND))))
    scenario, _ = scenario_file.load(saved, "saved")
    energy = 1 - np.hypot(1, 0.3)  # of [[0, 0.3], [0.3, 2]], the midpoint
    assert results.report(scenario, print).energies["exact"] == pytest.approx(energy)
    assert run_script(scenario, tmp_path, monkeypatch)["exact"].energy == pytest.approx(energy)
    assert links.fingerprint((H0, FIRST, SECOND)) != links.fingerprint((H0, SECOND, FIRST))


def test_two_tables_of_one_name_stay_apart(tmp_path, monkeypatch):
    tables = {"base": b"0,1\n1,2\n2,0\n3,1\n", "direction": b"0,0\n1,-1\n2,3\n3,0\n"}
    uploads = tuple(Upload(slot, "V.csv", data) for slot, data in tables.items())
    scenario = Scenario(base="table", direction="table", uploads=uploads)
    shown = results.report(scenario, print).energies["exact"]
    assert run_script(scenario, tmp_path, monkeypatch)["exact"].energy == pytest.approx(shown)


def test_only_names_that_clash_are_changed():
    packed = Upload("G", "g.mtx.gz", b"1"), Upload("G", "G.MTX.GZ", b"2")  # one name on Windows and macOS
    assert [upload.name_among(packed) for upload in packed] == ["g-6b86b273.mtx.gz", "G-d4735e3a.MTX.GZ"]
    one_file = Upload("H0", "all.mat", b"1", "H0"), Upload("G", "all.mat", b"1", "G")
    assert {upload.name_among(one_file) for upload in one_file} == {"all.mat"}
