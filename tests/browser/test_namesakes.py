"""Uploads of one name, and the η that a target brings."""

import numpy as np
from playwright.sync_api import expect

from tests.browser.test_your_problem import shows_energy, write


def test_two_files_of_one_name_survive_a_reload_and_their_eta_stays_behind(visit, tmp_path):
    flip = np.eye(2)[::-1]
    v = visit("?tab=own")
    v.click("Matrices")
    v.upload("Upload H0", *write(tmp_path, H0=np.diag([0, 2])))
    for count, coupling in enumerate((0.1, 0.5), start=2):  # as one who exports to the same file twice
        v.upload("Add references", *write(tmp_path, G=coupling * flip))
        expect(v.page.locator(".file")).to_have_count(count)
    expect(v.page.locator("html")).to_have_attribute("data-uploads", "kept")
    v.page.reload()
    shows_energy(v, f"{1 - np.hypot(1, 0.3):.9f}"[:-1])
    _, first, second = (text.split()[1] for text in v.page.locator(".file summary").all_inner_texts())
    assert first != second

    v.click("▸ More")
    expect(v.number("Norm exponent κ")).to_be_visible()
    expect(v.number("Off-plane amplitude η")).to_have_count(0)
    v.upload("Upload a target", *write(tmp_path, target=0.3 * flip + np.diag([0.1, 0])))
    expect(v.number("Off-plane amplitude η")).to_have_value("1")
    v.choose("Problem", "Periodic potential")
    expect(v.number("Off-plane amplitude η")).to_have_value("0")
