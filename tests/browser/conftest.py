import os
from functools import cache, partial

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.harness import Visit, launch, panel_serve


def pytest_generate_tests(metafunc):
    if "browser" not in metafunc.fixturenames:
        return
    if chosen := os.environ.get("TEST_BROWSER"):
        metafunc.parametrize("browser", [chosen], indirect=True)
    elif metafunc.definition.get_closest_marker("firefox_too"):
        metafunc.parametrize("browser", ["chromium", "firefox"], indirect=True)


@pytest.fixture(scope="package")
def launched():
    """By name. Each browser starts when a test first needs it."""
    with sync_playwright() as playwright:
        yield cache(partial(launch, playwright))


@pytest.fixture
def browser(request, launched):
    return launched(getattr(request, "param", "chromium"))


@pytest.fixture(scope="package")
def server():
    with panel_serve() as running:
        yield running


@pytest.fixture
def visit(browser, server):
    """Opens the page. A console error, an outside request or a traceback on the server fails the test."""
    visits, before = [], len(server.errors)

    def open_(query="", **options):
        visits.append(Visit(browser, query if query.startswith("http") else server.url + query, **options))
        return visits[-1].settle()

    yield open_
    faults = [fault for one in visits for fault in one.faults]
    for one in visits:
        one.context.close()
    assert not faults, "\n".join(faults)
    assert not server.errors[before:], server.log[-5000:]
