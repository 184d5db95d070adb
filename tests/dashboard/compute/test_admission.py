"""Heavy links are refused before they take the memory, and the advice that they get works."""

import io
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from urllib.parse import parse_qsl

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

import mpcore
from multipoint_explorer.budget import MIB, UNLIMITED, Budget, Meter
from multipoint_explorer.compute import admission
from multipoint_explorer.lessons.numbers import number
from multipoint_explorer.lessons.stage import Scene
from multipoint_explorer.scenario import links, scenario_file
from multipoint_explorer.scenario.presets import PRESETS
from multipoint_explorer.scenario.settings import LABELS, Scenario
from multipoint_explorer.scenario.uploads import Upload
from multipoint_explorer.shell.notebook import scenario_of
from tests import visitor

SERVER = Budget(2048 * MIB)
NEEDS = admission.maps, admission.regimes, admission.many, admission.point
HEAVY = {
    "M=99&group=63&order=8": "levels 0 to 62 at order 8, with the dense solver in dimension 99",
    "tab=orders&M=300&group=63&order=8": "lower “Levels in the group” to",
    "problem=ising&spins=14&solver=dense": "Set “Solver” to Automatic",
    "problem=ising&spins=14&level=5000": "Lower “Level” to 0",
    "tab=regimes&problem=ising&spins=14&solver=factorised": "factorised solver in dimension 16,384",
    "tab=convergence&problem=ising&spins=13&solver=dense": "Set “Solver” to Automatic",
    "tab=energies&problem=ising&spins=14&quantity=transition&partner=5000": "Choose a nearer level",
    "tab=many&problem=ising&spins=13&solver=dense": "Set “Solver” to Automatic",
}
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")


def scenario(link):
    found, problems = links.from_settings(dict(parse_qsl(link)))
    assert not problems
    return found


def refusal(chosen, need, budget=SERVER):
    with Meter(budget, lambda: None).running():
        try:
            admission.admit(chosen, need)
        except mpcore.InputError as error:
            return str(error)
    return ""


@pytest.fixture
def capped():
    """Opens links in a fresh process that cannot take more than 1 GiB."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        process.submit(visitor.cap_memory, 1024 * MIB).result()

        def open_link(link, budget):
            tab = dict(parse_qsl(link)).get("tab", "explore")
            return process.submit(visitor.measured, scenario(link), tab, budget).result()

        yield open_link


@on_linux
def test_under_a_cap_heavy_links_are_refused_and_an_admitted_one_keeps_to_the_budget(capped):
    for link, advice in HEAVY.items():
        (message,), peak = capped(link, Budget(SERVER.memory, 20))
        assert advice.lower() in message.lower() and "a visit may use 2.0 GiB" in message
        assert peak < 200 * MIB, link

    small, link = Budget(300 * MIB), "M=60&order=4&resolution=21&group="
    (message,), _ = capped(f"{link}31", small)
    failures, peak = capped(link + re.search(r"group” to (\d+)", message)[1], small)
    assert not failures and peak < small.memory


def test_the_advice_leads_to_settings_that_are_admitted():
    random, names, advised = np.random.default_rng(0), {label: name for name, label in LABELS.items()}, 0
    choices = {
        "problem": ["waves", "ising", "grid"],
        "M": [30, 120],
        "spins": [7, 12],
        "solver": ["auto", "dense", "factorised", "iterative"],
        "group": [1, 9, 64],
        "level": [0, 40],
        "order": [0, 3, 8],
        "compare": ["order", "rate"],
        "resolution": [151, 501],
    }
    for _ in range(40):
        chosen = scenario("&".join(f"{name}={random.choice(values)}" for name, values in choices.items()))
        need, budget = NEEDS[random.integers(len(NEEDS))], Budget(random.choice([200, 2048]) * MIB)
        for remedy in refusal(chosen, need, budget).split(", or ")[:-1]:
            changes = {names[label]: value for label, value in re.findall("“(.*?)” to (\\w+)", remedy)}
            if "solver" in changes:
                changes["solver"] = "auto"
            if "nodes" in changes:
                changes["nodes"] = chosen.nodes[: int(changes["nodes"])]
            assert changes and not refusal(chosen.changed(**changes), need, budget), remedy
            advised += 1
    assert advised > 10


@pytest.mark.parametrize(
    "link", ["", "M=300&order=8", "problem=ising&spins=14&order=4", "problem=grid&order=8"]
)
def test_the_largest_built_in_problems_are_admitted_on_every_tab(link):
    assert not any(refusal(scenario(link), need) for need in NEEDS)


@pytest.mark.parametrize("link", ["M=300", "problem=ising&spins=14", "problem=grid"])
def test_a_transition_to_a_level_in_the_menu_is_admitted_and_a_far_one_of_many_spins_is_not(link):
    with Meter(SERVER, lambda: None).running():
        admission.admit_transition(scenario(link), 6)
        with pytest.raises(mpcore.InputError, match="The transition to level 5000 would take"):
            admission.admit_transition(scenario("problem=ising&spins=14"), 5000)


def test_every_preset_is_admitted():
    assert not any(refusal(preset, need) for preset in PRESETS.values() for need in NEEDS)


def test_a_notebook_has_no_limit_and_may_serve_operators_without_a_matrix():
    assert not refusal(scenario("M=99&group=63&order=8"), admission.maps, UNLIMITED)
    H0, base, direction, _ = map(aslinearoperator, mpcore.example_2d(9))
    given = scenario_of(mpcore.References(H0, [base, base + 0.1 * direction]))
    assert not refusal(given, admission.maps)
    assert "iterative solver in dimension 81" in refusal(given, admission.maps, Budget(MIB))


def test_maps_that_nobody_has_asked_for_must_be_light():
    assert admission.may_prefetch(scenario(""))
    assert not admission.may_prefetch(scenario("M=99&group=31&order=0"))


def test_a_search_by_energy_and_a_lessons_numbers_are_held_to_the_budget():
    spins = scenario("problem=ising&spins=14")
    with Meter(Budget(1024 * MIB, 20), lambda: None).running():
        with pytest.raises(mpcore.InputError, match="a level near an energy would take"):
            admission.admit_search(spins)
        for key in ("D2", "higher", "ratio_first"):
            with pytest.raises(mpcore.InputError, match="a visit may use"):
                number(f"{key} @ solver=factorised", Scene(spins, {}))


def test_a_small_scenario_file_with_large_matrices_is_held_to_the_budget():
    np.savez_compressed(file := io.BytesIO(), np.eye(512))  # 2 MiB once read
    uploads = tuple(Upload("G" if k else "H0", f"{k}.npz", file.getvalue()) for k in range(9))
    data = scenario_file.save(Scenario(problem="matrices", uploads=uploads))
    assert scenario_file.load(data, "large.multipoint")[0].uploads == uploads
    with Meter(Budget(20 * MIB), lambda: None).running(), pytest.raises(mpcore.InputError) as refused:
        scenario_file.load(data, "large.multipoint")
    assert "The files up to 3.npz would take about 24 MiB of memory" in str(refused.value)
