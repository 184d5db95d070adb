"""Uploads stay in the visitor's browser, and come back from there."""

import re
from copy import copy

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.harness import Visit, panel_serve
from tests.browser.test_your_problem import shows_energy, write

H0, FLIP = np.diag([0.0, 3.0]), np.array([[0.0, 1.0], [1.0, 0.0]])
STORED = """() => new Promise((resolve) => {
  indexedDB.open("multipoint-explorer").onsuccess = ({target}) => {
    const request = target.result.transaction("uploads").objectStore("uploads").getAllKeys()
    request.onsuccess = () => resolve(request.result)
  }
})"""
# Makes the record what earlier releases stored.
WITHOUT_NAMES = """() => new Promise((resolve) => {
  indexedDB.open("multipoint-explorer", 1).onsuccess = ({target}) => {
    const store = target.result.transaction("uploads", "readwrite").objectStore("uploads")
    store.getAll().onsuccess = ({target: {result: [{fingerprint, file, used}]}}) => {
      store.put({fingerprint, file, used}).transaction.oncomplete = () => resolve()
    }
  }
})"""
# Every verdict and note that the page ever shows, in whichever shadow root.
WATCH = """window.said = new Set()
const attach = Element.prototype.attachShadow
Element.prototype.attachShadow = function (options) {
  const root = attach.call(this, options)
  const look = () => root.querySelectorAll(".verdict h1, .fault").forEach((el) => said.add(el.textContent))
  new MutationObserver(look).observe(root, {subtree: true, childList: true, characterData: true})
  return root
}"""


def energy(coupling):
    return f"{1.5 - np.hypot(1.5, coupling):.9f}"[:-1]


def bring(v, folder, first=1.0, second=1.2):
    files = write(folder, H0=H0, a=first * FLIP, b=second * FLIP)
    v.click("Matrices")
    v.upload("Upload H0", files[0])
    v.upload("Add references", *files[1:])
    expect(v.page).to_have_url(re.compile("problem=matrices"))
    return v.settle()


def kept(v):
    expect(v.page.locator("html")).to_have_attribute("data-uploads", "kept")
    return re.search(r"files=(\w+)", v.page.url)[1]


def second_tab(v, url):
    other = copy(v)
    other.page = v.context.new_page()
    other.page.goto(url)
    return other.settle()


def test_a_reload_brings_them_back_to_this_visitor_alone(visit, tmp_path):
    v = visit("?tab=own")
    assert v.page.evaluate("indexedDB.databases()") == []
    bring(v, tmp_path)
    with v.changing("Error against order"):
        v.set("Weight α₂", 0.75)
    expect(v.page).to_have_url(re.compile("alpha2=0.75"))
    fingerprint, url, verdict = kept(v), v.page.url, v.verdict.text_content()
    assert v.page.evaluate(STORED) == [fingerprint]  # and not the H0 that came alone before

    v.page.add_init_script(WATCH)
    v.page.reload()
    shows_energy(v.settle(), energy(0.5 + 0.75 * 1.2))
    assert set(v.page.evaluate("[...said]")) - {"Solving…"} == {verdict} and v.page.url == url

    stranger = visit(url)
    expect(stranger.alert()).to_contain_text("do not fit in a link")
    expect(stranger.verdict).to_contain_text("5.6×")

    v.page.goto(url.replace(fingerprint, "0" * 24))  # a link that was made from other files
    expect(v.settle().alert()).to_contain_text("do not fit in a link")
    expect(v.verdict).to_contain_text("5.6×")
    assert v.page.evaluate(STORED) == [fingerprint]


def test_the_plain_address_offers_what_the_browser_holds(visit, server, tmp_path):
    v = bring(visit("?tab=own"), tmp_path)
    offer = v.page.get_by_role("region", name="Earlier uploads")
    expect(offer).to_have_count(0)
    fingerprint = kept(v)
    v.page.goto(server.url)
    expect(v.settle().verdict).to_contain_text("5.6×")
    offer.get_by_role("link", name=re.compile(r"Open H0\.\w+, a\.\w+, b\.\w+")).click()
    expect(v.page).to_have_url(re.compile("problem=matrices"))
    shows_energy(v.settle(), energy(1.1))
    expect(offer).to_have_count(0)
    assert kept(v) == fingerprint

    v.page.evaluate(WITHOUT_NAMES)
    v.page.goto(server.url)
    expect(offer.get_by_role("link", name="Open your files")).to_have_attribute(
        "href", re.compile(fingerprint)
    )
    v.click("Forget")
    expect(offer).to_have_count(0)
    assert v.page.evaluate(STORED) == []


def test_tabs_keep_their_own_and_removed_uploads_are_forgotten(visit, server, tmp_path):
    v = bring(visit("?tab=own"), tmp_path)
    first = kept(v)
    other = bring(second_tab(v, server.url + "?tab=own"), tmp_path, 2.0, 2.2)
    second = kept(other)
    twin = second_tab(v, v.page.url)
    twin.click("Remove all")
    expect(twin.settle().verdict).to_contain_text("5.6×")
    assert set(v.page.evaluate(STORED)) == {first, second}
    v.page.reload()
    shows_energy(v.settle(), energy(1.1))
    v.click("Remove all")
    expect(v.settle().verdict).to_contain_text("5.6×")
    assert v.page.evaluate(STORED) == [second]
    v.click("Undo")
    expect(v.page).to_have_url(re.compile(first))
    assert kept(v) in v.page.evaluate(STORED)


def test_what_is_stored_is_bounded(visit, tmp_path):
    v = bring(visit("?tab=own"), tmp_path)
    kept(v)
    v.page.evaluate(
        """() => new Promise((resolve) => indexedDB.open("multipoint-explorer").onsuccess = ({target}) => {
        const transaction = target.result.transaction("uploads", "readwrite")
        for (let k = 0; k < 12; k++) {
          const record = {fingerprint: `older ${k}`, file: new Blob(["x"]), used: Date.now() - 1000 * k}
          transaction.objectStore("uploads").put(record)
        }
        transaction.oncomplete = () => resolve()
        })"""
    )
    v.page.reload()
    assert {kept(v.settle()), *(f"older {k}" for k in range(7))} == set(v.page.evaluate(STORED))


def test_a_restart_of_the_server(browser, tmp_path):
    with panel_serve() as server:
        v = bring(Visit(browser, server.url + "?tab=own").settle(), tmp_path)
        kept(v)
    expect(v.page.get_by_text("Your uploads are kept in this browser")).to_be_visible()
    with panel_serve(port=server.port) as again:
        with v.page.expect_navigation():
            v.click("Reload")
        shows_energy(v.settle(), energy(1.1))
        assert not again.errors
    v.context.close()


@pytest.mark.parametrize(
    "browser_fault",
    [
        "Object.defineProperty(window, 'indexedDB', {value: undefined})",
        "IDBObjectStore.prototype.put = () => { throw new DOMException('full', 'QuotaExceededError') }",
    ],
    ids=["no storage", "no room"],
)
def test_a_browser_that_cannot_keep_them_says_so_beforehand(visit, tmp_path, browser_fault):
    v = visit("?tab=own")
    v.page.evaluate(f"() => {{ {browser_fault} }}")
    bring(v, tmp_path)
    expect(v.page.get_by_text("a reload would lose them")).to_be_in_viewport()
    with v.page.expect_event("dialog") as asked:
        v.page.once("dialog", lambda dialog: dialog.dismiss())
        v.page.evaluate("setTimeout(() => location.reload())")
    assert asked.value.type == "beforeunload"
    v.click("Remove all")
    expect(v.page.get_by_text("a reload would lose them")).to_be_hidden()
