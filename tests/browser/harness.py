"""A real server and a real browser, for the browser tests and the benchmarks."""

import atexit
import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import psutil
from playwright.sync_api import expect

ROOT = Path(__file__).parents[2]
PROGRAMS = {
    # The headless shell draws no window of its own for each visitor, which saves much time.
    "chromium": ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"),
    "firefox": ("firefox-esr", "firefox"),
}
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
QUIET_FIREFOX = {
    "app.normandy.enabled": False,
    "app.update.auto": False,
    "browser.download.alwaysOpenPanel": False,  # it would take the focus
    "browser.region.network.url": "",
    "browser.region.update.enabled": False,
    "browser.safebrowsing.provider.mozilla.updateURL": "",
    "browser.topsites.contile.enabled": False,
    "datareporting.healthreport.uploadEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.blocklist.enabled": False,
    "extensions.systemAddon.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.dns.disablePrefetch": True,
    "network.trr.mode": 5,  # no DNS over HTTPS
    "services.settings.server": "data:,#remote-settings-dummy/v1",  # Firefox's own value for "none"
    "toolkit.telemetry.enabled": False,
    "toolkit.telemetry.server": "",
}
FRAME = """(el) => {
  const {left, top, width, height} = [...Bokeh.index.all_views()].find((view) => view.el === el).frame.bbox
  return [left, top, width, height]
}"""
SETTLE = (Path(__file__).parent / "settle.js").read_text(encoding="utf-8")
PATIENCE = 120_000  # milliseconds. Only a test that fails waits this long.
expect.set_options(timeout=PATIENCE / 2)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Server:
    """`command` is completed with --address and --port."""

    def __init__(self, *command, path="app", cwd=ROOT, env=None, port=None):
        self.port = port = port or free_port()
        self.url = f"http://localhost:{port}/{path}"
        self._log = tempfile.NamedTemporaryFile("w+")  # noqa: SIM115
        self.process = psutil.Popen(
            [*map(str, command), "--address", "127.0.0.1", "--port", str(port)],
            cwd=cwd,
            env=os.environ | (env or {}),
            stdout=self._log,
            stderr=subprocess.STDOUT,
        )
        deadline = time.monotonic() + 90
        while time.monotonic() < deadline and self.process.poll() is None:
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                return
            time.sleep(0.1)
        log = self.log
        self.__exit__()
        raise RuntimeError(f"The server did not start:\n{log}")

    @property
    def log(self):
        return Path(self._log.name).read_text()

    @property
    def errors(self):
        """The exceptions in the log, but for those of a visitor who left while a message was under way."""
        found = re.findall(r"^Traceback.*\n(?: .*\n)+(.*)", self.log, re.MULTILINE)
        return [line for line in found if "ClosedError" not in line]

    def __enter__(self):
        return self

    def __exit__(self, *details):
        with contextlib.suppress(psutil.NoSuchProcess):
            for process in (*self.process.children(recursive=True), self.process)[::-1]:
                process.kill()
        self.process.wait()
        self._log.close()


def panel_serve(script="dashboard/app.py", **options):
    return Server(sys.executable, "-m", "panel", "serve", script, path=Path(script).stem, **options)


def multipoint_serve(*flags, **options):
    return Server(sys.executable, "-m", "multipoint_explorer.cli", "serve", *flags, **options)


@cache
def firefox_downloads():
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def launch(playwright, name="chromium"):
    """The browser from PATH, or else Playwright's own, installed on demand."""
    kind, found = playwright[name], next(filter(None, map(shutil.which, PROGRAMS[name])), None)
    if not found and not Path(kind.executable_path).exists():
        install = subprocess.run([sys.executable, "-m", "playwright", "install", name], check=False)
        if install.returncode:
            raise RuntimeError(f"The browser tests need one of these on PATH: {', '.join(PROGRAMS[name])}")
    if name == "chromium":
        return kind.launch(executable_path=found, args=QUIET)
    return kind.launch(
        executable_path=found,
        channel=found and "moz-firefox",  # WebDriver BiDi, since a stock Firefox lacks Playwright's patches
        downloads_path=firefox_downloads(),
        firefox_user_prefs=QUIET_FIREFOX,
        env=os.environ | {"MOZ_REMOTE_SETTINGS_DEVTOOLS": "1"},  # or a release ignores the settings' server
    )


class Visit:
    """One visitor's page. It collects console errors and requests to other hosts in `faults`.

    The `script` runs before the page's own.
    """

    def __init__(self, browser, url, size=(1440, 900), phone=False, script=""):
        self.context = browser.new_context(
            viewport={"width": size[0], "height": size[1]},
            has_touch=phone,
            is_mobile=phone,
        )
        self.context.set_default_timeout(PATIENCE)
        self.is_firefox = browser.browser_type.name == "firefox"
        self.page, self.faults = self.context.new_page(), []
        origin = "/".join(url.split("/")[:3])
        own = (origin, f"blob:{origin}", "data:")
        self.page.on("console", lambda m: m.type == "error" and self.faults.append(m.text))
        self.page.on("pageerror", lambda error: self.faults.append(f"{error}\n{error.stack}"))
        self.page.on("request", lambda r: r.url.startswith(own) or self.faults.append(f"outside: {r.url}"))
        self.page.add_init_script("Error.stackTraceLimit = 30")
        if script:
            self.page.add_init_script(script)
        self.page.goto(url)

    @property
    def verdict(self):
        return self.page.locator(".verdict h1:visible")

    def settle(self):
        """Wait until there are plots, the server has no work left, and all that it sent is on the screen."""
        expect(self.page.locator(".card:visible").first).to_be_visible(timeout=PATIENCE)
        expect(self.page.locator(".picker", has_text="Sending")).to_have_count(0, timeout=PATIENCE)
        self.page.evaluate(SETTLE, PATIENCE)
        expect(self.page.locator(".card.stale:not(.veiled):visible, .working")).to_have_count(0)
        return self

    def card(self, title):
        return (
            self.page.locator(".card:visible").filter(has=self.page.get_by_role("heading", name=title)).first
        )

    def number(self, label):
        return self.page.get_by_role("spinbutton", name=label).first

    def set(self, label, value):
        self.enter(self.number(label), str(value))

    def enter(self, field, text):
        if self.is_firefox:  # where Playwright's fill fires no change
            self.settle()
            field.select_text()
            self.page.keyboard.type(text)
        else:
            field.fill(text)
        field.press("Enter")

    def choose(self, label, option):
        menu = self.page.get_by_role("combobox", name=label).first
        menu.select_option(label=menu.locator("option", has_text=option).first.text_content())

    def click(self, name, **options):
        self.page.get_by_role("button", name=name, **options).first.click()

    def tab(self, name):
        self.page.get_by_role("tab", name=name).click()

    def upload(self, label, *paths):
        if self.is_firefox:  # where Playwright hears only of a page's first dialog
            self.page.locator(f".picker:visible + input[aria-label*='{label}']").set_input_files(paths)
            return
        with self.page.expect_file_chooser() as chooser:
            self.click(label)
        chooser.value.set_files(paths)

    def alert(self):
        return self.page.locator(".note:visible")

    def described(self, title):
        """The text description of a plot, which holds its ranges and values."""
        return self.card(title).get_by_role("img")

    def shows(self, title, text):
        expect(self.described(title)).to_have_attribute("aria-label", re.compile(text))

    def passes_through(self, read, pattern):
        """For a frame of a play, which `expect` can miss: it soon looks only once a second."""
        deadline = time.monotonic() + PATIENCE / 1000
        while not re.search(pattern, text := read()):
            assert time.monotonic() < deadline, f"No frame matched {pattern!r}. The last was {text!r}."
            self.page.evaluate("new Promise(requestAnimationFrame)")

    @contextlib.contextmanager
    def changing(self, *titles):
        """What is done inside must change each of these plots."""
        self.settle()  # or an earlier change could pass for this one
        before = {title: self.described(title).get_attribute("aria-label") for title in titles}
        yield
        for title, text in before.items():
            expect(self.described(title)).not_to_have_attribute("aria-label", text)
        self.settle()

    def on_map(self, across, up, title="Which wins"):
        """The screen position at these fractions of a map's frame."""
        plot = self.card(title).locator(".plot")
        box, (left, top, width, height) = plot.bounding_box(), plot.evaluate(FRAME)
        return box["x"] + left + across * width, box["y"] + top + (1 - up) * height

    def rest(self, seconds):
        """A pause of the hand, never a wait for the page. The page's shorter timers fire before it ends."""
        self.page.evaluate("(time) => new Promise((resolve) => setTimeout(resolve, time))", 1000 * seconds)

    def drag(self, start, end, rest=0):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.rest(rest)
        self.page.mouse.move(*end, steps=12)
        self.page.mouse.up()

    def swipe(self, start, end, rest=0):
        """With one finger, as touch events, so that the browser decides whether the page scrolls."""
        session = self.context.new_cdp_session(self.page)
        for step in range(11):
            x, y = (a + (b - a) * step / 10 for a, b in zip(start, end, strict=True))
            kind = "touchMove" if step else "touchStart"
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
            if rest and not step:
                self.rest(rest)
        self.rest(0.2)  # or the page would glide on
        session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        session.detach()

    def paste(self):
        """The text on the clipboard. Pasting it needs no permission, so the page is granted none."""
        area = self.page.evaluate_handle("document.body.appendChild(document.createElement('textarea'))")
        area.focus()
        self.page.keyboard.press("ControlOrMeta+v")
        return area.evaluate("(area) => (area.remove(), area.value)")

    def download(self, act):
        if not self.is_firefox:
            with self.page.expect_download() as event:
                act()
            return event.value.path()
        # Playwright misses a stock Firefox's event. Until a file is whole, an empty one holds its name.
        before, deadline = set(firefox_downloads().iterdir()), time.monotonic() + PATIENCE / 1000
        act()
        while time.monotonic() < deadline:
            for path in set(firefox_downloads().iterdir()) - before:
                with contextlib.suppress(FileNotFoundError):
                    if path.suffix != ".part" and path.stat().st_size:
                        return path
            self.page.evaluate("new Promise(requestAnimationFrame)")
        raise TimeoutError("Nothing was downloaded.")
