"""Typing, drawing, uploading and passing on, in a real browser."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy import io, linalg, sparse

import mpcore
from mpcore.readers.limits import MAX_UPLOAD_BYTES
from tests.elements import membrane


def type_formula(v, text):
    v.enter(v.page.get_by_role("textbox", name="Formula"), text)


def shows_energy(v, digits):
    """In the row of the exact solve, behind the Numbers button."""
    if not v.page.locator(".popover:visible").count():
        v.click("Numbers", exact=True)
    expect(v.page.locator(".popover tr", has_text="exact")).to_contain_text(digits.replace("-", "−"))


def write(folder, **matrices):
    for name, matrix in matrices.items():
        np.savetxt(folder / f"{name}.csv", matrix, delimiter=",")
    return [folder / f"{name}.csv" for name in matrices]


def test_a_typed_formula_travels_in_a_link(visit):
    v = visit("?tab=own")
    type_formula(v, "2 + <b>x</b>")
    expect(v.alert()).to_contain_text("2 + <b>x</b>")
    expect(v.verdict).to_contain_text("5.6×")
    type_formula(v, "cos 3x")
    expect(v.page).to_have_url(re.compile("direction=formula:cos"))
    type_formula(v, "cos(")
    expect(v.alert()).to_have_count(1)
    v.choose("Preset", "Tilting")
    expect(v.alert()).to_have_count(0)
    v.choose("Direction", "Your formula")
    expect(v.page.get_by_role("textbox", name="Formula")).to_have_value("cos 3x")
    v.click("Reset")
    v.choose("Potential to change", "Base")
    type_formula(v, "q*2cos(2x) + 0 * max(0, x)")
    v.set("Parameter q", 5)
    v.set("Weight α₁", 1)
    v.set("Weight α₂", 0)
    shows_energy(v, "-5.8000460209")  # Mathieu's a₀(5)
    v.set("Weight α₂", 0.007)
    expect(v.page).to_have_url(re.compile("alpha2=0.007"))
    v.click("Pass it on")
    v.click("Copy the link")
    expect(v.page.get_by_text("The link is on the clipboard")).to_be_visible()

    other = visit(v.paste())
    for title in ("Multipoint", "Error against order", "To predict"):
        assert other.described(title).get_attribute("aria-label") == v.described(title).get_attribute(
            "aria-label"
        )
    expect(other.number("Parameter q")).to_have_value("5")
    v.click("Copy as Python")
    expect(v.page.locator("pre:visible")).to_contain_text("mpcore.parse_potential('q*2cos(2x)")


def test_a_bad_value_in_a_link_is_reported_and_the_rest_applies(visit):
    v = visit("?v=1&spacing=nan&base=<img src=x onerror=alert(1)>&alpha1=0.3&alpha2=0.9&order=004")
    expect(v.alert()).to_contain_text("Reference spacing ε: “nan”")
    expect(v.alert()).to_contain_text("<img src=x")
    expect(v.alert()).to_have_css("color", v.verdict.evaluate("el => getComputedStyle(el).color"))
    expect(v.verdict).to_have_text("Here standard P₄ is 9× more accurate than multipoint D₄.")


def test_drawing(visit):
    v = visit("?tab=own")
    heights = v.page.get_by_role("textbox", name="Heights")
    expect(heights).not_to_have_value("")
    start, end = v.page.evaluate(
        """() => {
        const plot = [...Bokeh.index.all_views()].find((view) => view.model.name === "drawing")
        const {left, top} = plot.el.getBoundingClientRect()
        const {x_scale, y_scale} = plot.frame
        return [0, 1.5].map((y) => [left + x_scale.compute(Math.PI / 12), top + y_scale.compute(y)])
        }"""
    )
    with v.changing("Multipoint", "To predict"):
        v.drag(start, end)
    assert float(heights.input_value().split(",")[6]) == pytest.approx(1.5, abs=0.2)
    expect(v.page).to_have_url(re.compile("direction=drawn:"))


@pytest.mark.firefox_too
def test_a_table_is_uploaded_saved_and_opened_elsewhere(visit, tmp_path):
    x = np.linspace(0, 10, 200)
    rows = (f"{a:.5f};{np.sin(a):.5f};{0.3 * a:.5f}".replace(".", ",") for a in x)
    (table := tmp_path / "wells.csv").write_text("\n".join(["x;<i>wave</i>;ramp", *rows]), encoding="utf-16")
    v = visit("?tab=own")
    v.upload("Upload a table", table)
    expect(v.page.get_by_role("button", name="<i>wave</i>")).to_be_visible()
    with v.changing("Multipoint"):
        v.click("ramp")
    expect(v.alert().first).to_contain_text("ends")
    expect(v.page.get_by_text("Uploads do not fit in a link. To pass")).to_be_visible()
    v.click("Pass it on")
    saved = v.download(lambda: v.click("Save the scenario"))

    expect(v.page).to_have_url(re.compile("direction=table"))
    other = visit(v.page.url)
    expect(other.alert()).to_contain_text("do not fit in a link")
    expect(other.verdict).to_contain_text("5.6×")
    other.click("Pass it on")
    other.upload("Open a scenario", table)
    expect(other.alert()).to_contain_text("wells.csv is not a scenario file")
    other.upload("Open a scenario", saved)
    expect(other.verdict).to_have_text(v.verdict.text_content())
    expect(other.alert().first).to_contain_text("ends")
    other.click("All orders")
    other.click("Reset")
    expect(other.alert()).to_have_count(0)


@pytest.mark.firefox_too
def test_matrices_with_a_target_and_refusals(visit, tmp_path):
    rng = np.random.default_rng(0)
    G = [0.1 * (A + A.T) for A in rng.standard_normal((3, 5, 5))]
    H0, target = np.diag([0.0, 2, 4, 6, 8]), 0.2 * G[0] + 0.5 * G[1] + 0.3 * G[2]
    files = write(
        tmp_path, H0=H0, a=G[0], b=G[1], c=G[2], target=target, skew=[[0, 1], [2, 3]], small=np.eye(2)
    )
    v = visit("?tab=own")
    v.click("Matrices")
    v.upload("Upload H0", files[0])
    expect(v.page.get_by_text("The plots switch once")).to_be_visible()
    v.upload("Add references", *files[1:4])
    expect(v.number("Weight α₃")).to_have_value("0.33333333")
    v.upload("Upload a target", files[4])
    expect(v.page.get_by_text("α = (0.2, 0.5, 0.3)")).to_be_visible()
    v.shows("To predict", "against component")
    energy = f"{np.linalg.eigvalsh(H0 + target)[0]:#.11g}"
    shows_energy(v, energy)
    v.choose("Up the map", "α₃")
    v.shows("Which wins", "weight α₃")
    shows_energy(v, energy)

    with (huge := tmp_path / "huge.npy").open("wb") as file:
        file.truncate(MAX_UPLOAD_BYTES + 1)
    (long := tmp_path / "long.csv").write_text("1,2\n" + " " * 1000 + "\n" * 25_000_000 + "3\n")
    for path, message in (
        (files[5], "row 1, column 2"),
        (files[6], "dimension 2"),
        (huge, "64 MiB"),
        (long, "long.csv"),
    ):
        v.upload("Upload H0", path)
        expect(v.alert().first).to_contain_text(message, timeout=120_000)
    with v.changing("Error against order"):
        v.set("Weight α₁", 0.1)


def test_a_degenerate_upload_is_named(visit, tmp_path):
    files = write(tmp_path, H0=np.diag([0, 0, 1]), a=np.zeros((3, 3)), b=np.zeros((3, 3)))
    v = visit("?tab=own")
    v.click("Matrices")
    v.upload("Upload H0", files[0])
    expect(v.page.get_by_text("The plots switch once")).to_be_visible()
    v.upload("Add references", *files[1:])
    expect(v.alert().filter(has_text="degenerate")).to_contain_text("2-fold degenerate")
    v.click("Take levels 0 to 1 as a group")
    expect(v.verdict).to_contain_text("both exact to rounding")
    v.click("Remove all")
    expect(v.verdict).to_contain_text("5.6×")


def test_sparse_matrices(visit, tmp_path):
    H0, base, direction, _ = mpcore.example_2d(20)
    io.mmwrite(tmp_path / "H0.mtx", H0)
    sparse.save_npz(tmp_path / "a.npz", base)
    io.savemat(tmp_path / "b.mat", {"near": base + 0.2 * direction, "far": base + direction})
    v = visit("?tab=own")
    v.click("Matrices")
    v.upload("Upload H0", tmp_path / "H0.mtx")
    expect(v.page.get_by_text("The plots switch once")).to_be_visible()
    v.upload("Add references", tmp_path / "a.npz", tmp_path / "b.mat")
    expect(v.page.get_by_text("b.mat has more than one square matrix. Which is meant?")).to_be_visible()
    v.click("near", exact=True)
    v.set("Order", 1)  # while the file is being taken in
    energy = np.linalg.eigvalsh((H0 + base + 0.1 * direction).toarray())[0]
    shows_energy(v, f"{energy:.8f}"[:-1])
    expect(v.settle().card("Error against spacing")).to_contain_text("D₁: slope 2.0")


def test_finite_elements_with_their_mass_matrix_are_saved_and_opened_again(visit, tmp_path):
    K, V, S = membrane()
    matrices = {"K": K, "a": V, "b": 1.2 * V, "S": S, "indefinite": S - sparse.eye_array(S.shape[0]) / 500}
    for name, matrix in matrices.items():
        io.mmwrite(tmp_path / f"{name}.mtx", matrix)
    v = visit("?tab=own")
    v.click("Matrices")
    v.upload("Upload an overlap", tmp_path / "indefinite.mtx")
    expect(v.alert().first).to_contain_text("indefinite.mtx: The overlap is not positive")
    v.upload("Upload an overlap", tmp_path / "S.mtx")
    v.upload("Upload H0", tmp_path / "K.mtx")
    v.upload("Add references", tmp_path / "a.mtx", tmp_path / "b.mtx")
    energies = linalg.eigvalsh((K + 1.1 * V).toarray(), S.toarray())
    shows_energy(v, f"{energies[0]:.8f}"[:-1])
    expect(v.page.locator(".equation")).to_contain_text("E Sψ")

    v.page.get_by_role("textbox", name="nearest to an energy").fill(f"{energies[2]:.0f}")
    v.page.keyboard.press("Enter")
    expect(v.number("Level")).to_have_value("2")
    shows_energy(v, f"{energies[2]:.8f}"[:-1])
    v.choose("Solver", "Dense")
    expect(v.page).to_have_url(re.compile("solver=dense"))
    v.settle().click("Pass it on")
    saved = v.download(lambda: v.click("Save the scenario"))

    other = visit("?tab=own")
    other.click("Pass it on")
    other.upload("Open a scenario", saved)
    shows_energy(other, f"{energies[2]:.8f}"[:-1])
    expect(other.verdict).to_have_text(v.verdict.text_content())


def test_other_units_are_noticed_and_auto_is_offered(visit, tmp_path):
    C = np.ones((3, 3)) - np.eye(3)
    files = write(tmp_path, H0=1e-9 * np.diag([-1, 2, 5]), a=1e-10 * C, b=3e-10 * C)
    (listed := tmp_path / "a.txt").write_text("1 2 1e-10\n1 3 1e-10\n2 3 1e-10\n3 3 0")
    v = visit("?tab=own")
    v.click("Matrices")
    v.upload("Upload H0", files[0])
    v.upload("Add references", listed, files[2])
    expect(v.page).to_have_url(re.compile("mu=auto"))
    v.settle()
    with v.changing("Error against order"):
        v.choose("Energy unit", "Default")
    expect(v.alert().first).to_contain_text("suits energies near 1")
    with v.changing("Error against order"):
        v.click("Use auto")
    expect(v.page.get_by_text("suits energies near 1")).to_have_count(0)
    v.choose("Energy unit", "A number")
    v.page.get_by_role("textbox", name="μ, as a number").fill("0")
    v.page.keyboard.press("Enter")
    expect(v.alert().first).to_contain_text("must be above 1e-09")
