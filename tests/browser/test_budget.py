"""A heavy link on a real server with little memory, and a visitor who leaves."""

import sys
import time

import pytest
from playwright.sync_api import expect

from multipoint_explorer.budget import MIB
from tests.browser.harness import Server, Visit
from tests.visitor import cap_memory

LONG = "?M=300&order=8&resolution=501&opponent=EC&window=-4,4,-4,4"  # many minutes


@pytest.fixture(scope="module")
def small_server():
    # It keeps sessions for an hour, so that nothing but the closed websocket can stop their work.
    command = (
        sys.executable,
        "-m",
        "panel",
        "serve",
        "dashboard/app.py",
        "--unused-session-lifetime",
        3600_000,
    )
    with Server(*command, env={"MULTIPOINT_VISIT_MB": "1024", "MALLOC_ARENA_MAX": "2"}) as server:
        if sys.platform == "linux":
            cap_memory(2048 * MIB, server.process)
        yield server
        assert not server.errors


def test_a_heavy_link_and_a_heavy_setting_are_refused_and_keep_the_settings(browser, small_server):
    v = Visit(browser, f"{small_server.url}?problem=ising&spins=14&solver=dense&spacing=0.125&resolution=11")
    expect(v.alert()).to_contain_text("a visit may use 1.0 GiB. Set “Solver” to Automatic")
    expect(v.number("Reference spacing")).to_have_value("0.125")
    assert small_server.process.memory_info().rss < 600 * MIB

    v.set("Spins", 4)
    expect(v.alert()).to_have_count(0)
    answer = v.settle().verdict.text_content()
    assert "no answer" not in answer
    v.set("Spins", 13)
    expect(v.alert()).to_contain_text("dense solver in dimension 8,192")
    expect(v.verdict).to_have_text("There is no answer here.")
    v.set("Spins", 4)
    expect(v.verdict).to_have_text(answer)
    assert "spacing=0.125" in v.page.url and not v.faults
    v.context.close()


def test_the_server_rests_once_its_visitor_has_gone(browser, small_server):
    def spent():
        return sum(small_server.process.cpu_times()[:2])

    v = Visit(browser, small_server.url + LONG)
    expect(v.verdict).to_contain_text("multipoint")
    expect(v.page.locator(".working")).to_contain_text("Computing the maps")
    v.context.close()
    on_leaving, before = spent(), -1
    while spent() - before > 0.02:
        assert spent() - on_leaving < 10  # seconds of the processor, however loaded the machine is
        before = spent()
        time.sleep(2)
