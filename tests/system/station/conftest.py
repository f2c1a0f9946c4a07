import asyncio
import json
import shutil
import threading
import time
import urllib.request
from contextlib import ExitStack, contextmanager

import pytest
from hl7.mllp import start_hl7_server

from cardiolet.station import bed, feed
from cardiolet.station.simulator import Simulator
from cardiolet.station.sources import Simulated
from cardiolet.station.ward import Ward
from cardiolet.station.web.access import Access

PATIENCE_SECONDS = 90
QUIET = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update"


class Station:
    """A ward that is being served from another thread."""

    def __init__(self, ward, url):
        self.ward, self.beds, self.url = ward, ward.beds, url

    def request(self, path, body=None, **headers):
        """The status and the body."""
        data = None if body is None else json.dumps(body).encode()
        headers = {"Content-Type": "application/json"} | headers
        request = urllib.request.Request(self.url.split("?")[0] + path, data, headers)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(request, timeout=PATIENCE_SECONDS) as response:
                return response.status, response.read()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read()

    def get(self, path):
        status, body = self.request(path)
        assert status == 200, body
        return json.loads(body)

    def turn(self, bed=1, **knobs):
        assert self.request(f"beds/{bed}/simulator", knobs)[0] == 204

    def wait_seconds(self, seconds, bed=1):
        """Of the simulated patient, whether or not the station hears them."""
        simulator = self.ward.feeds[bed - 1].source.simulator
        end = simulator.seconds + seconds
        self.until(lambda: simulator.seconds >= end)

    @staticmethod
    def until(condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (result := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)
        return result


@contextmanager
def running(sources, outlets=(), access=None, port=0, data=None):
    ward = Ward(sources, outlets, data)
    urls, stop = [], threading.Event()

    async def serve():
        async with ward.serving(access or Access(), port) as url:
            urls.append(url)
            await asyncio.to_thread(stop.wait)

    thread = threading.Thread(target=asyncio.run, args=(serve(),))
    thread.start()
    try:
        yield Station(ward, Station.until(lambda: urls)[0])
    finally:
        stop.set()
        thread.join()


@contextmanager
def receiver(listener, answers=()):
    """python-hl7's server. It gives these answers first, where None is to hang up, and then AA."""
    messages, answers, stop = [], list(answers), threading.Event()

    async def converse(reader, writer):
        try:
            while True:
                messages.append(message := await reader.readmessage())
                if (code := answers.pop(0) if answers else "AA") is None:
                    return
                writer.writemessage(message.create_ack(code))
        except (asyncio.IncompleteReadError, ConnectionError):
            pass
        finally:
            writer.close()

    async def serve():
        async with await start_hl7_server(converse, sock=listener, encoding="utf-8"):
            await asyncio.to_thread(stop.wait)

    thread = threading.Thread(target=asyncio.run, args=(serve(),))
    thread.start()
    try:
        yield messages
    finally:
        stop.set()
        thread.join()


@pytest.fixture
def hl7_receiver():
    return receiver


@pytest.fixture
def until():
    return Station.until


@pytest.fixture
def serve(monkeypatch):
    """serve(source, ...) starts a station. A source may be a scenario, played at `speed`.

    Unless it is `watchful`, it does not take a stall of a busy machine for a silent bed.
    """
    monkeypatch.setattr(feed, "_ANSWER_SECONDS", PATIENCE_SECONDS)
    monkeypatch.setattr(feed, "_GIVE_UP_SECONDS", PATIENCE_SECONDS)
    with ExitStack() as stack:

        def start(*sources, speed=5, screen=False, watchful=False, stack=stack, **options):
            if not watchful:
                monkeypatch.setattr(bed, "SILENT_AFTER_SECONDS", PATIENCE_SECONDS)
            made = [
                Simulated(source, Simulator(source), screen=screen, speed=speed)
                if isinstance(source, str)
                else source
                for source in sources
            ]
            return stack.enter_context(running(made, **options))

        yield start


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("install Chromium to test the page")
    expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET.split())


@pytest.fixture
def page(browser):
    """Fails the test on any script error or breach of the content policy."""
    errors = []
    with browser.new_context(viewport={"width": 1280, "height": 720}) as context:
        context.set_default_timeout(1000 * PATIENCE_SECONDS)
        page = context.new_page()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda said: "Content Security" in said.text and errors.append(said))
        yield page
    assert errors == []


@pytest.fixture
def still_page(page):
    """Without the sweep of the live traces, which takes most of a browser's time."""
    page.add_init_script("requestAnimationFrame = () => {}")
    return page
