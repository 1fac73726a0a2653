import shutil
import signal
from contextlib import contextmanager

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

# A job starts Prefect, which on a busy machine takes far longer than a page.
PATIENCE = 300_000


@pytest.fixture(scope="session")
def workbench(cli):
    """Runs `stockplan workbench` on a free port, and gives its address."""

    @contextmanager
    def running(root, **variables):
        process = cli.start("workbench", "-w", root, "--port", 0, **variables)
        try:
            line = process.stdout.readline()
            assert "workbench" in line, process.stderr.read()
            yield line.split()[-1]
        finally:
            process.send_signal(signal.SIGTERM)
            cli.finish(process)

    return running


class Planner:
    """Somebody at a small laptop. Every page that they `look` at is checked."""

    def __init__(self, page, address):
        self.page, self.address, self.noticed = page, address, []
        origin = address.removesuffix("workbench/")
        page.set_default_timeout(PATIENCE)
        page.on("request", lambda r: r.url.startswith(origin) or self.noticed.append(r.url))
        page.on("pageerror", lambda error: self.noticed.append(str(error)))
        page.on("console", lambda m: "status of 4" in m.text or self.noticed.append(m.text))
        page.on("dialog", lambda d: d.accept() if d.type == "confirm" else self.noticed.append(d))

    def open(self, path=""):
        self.page.goto(self.address + path)
        return self.look()

    def look(self):
        self.page.wait_for_load_state()
        faults = Axe().run(self.page).response["violations"]
        assert [(fault["id"], fault["nodes"][0]["html"]) for fault in faults] == []
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert self.noticed == []
        return self.page.locator("main").inner_text()

    def press(self, name, role="button"):
        with self.page.expect_navigation():
            self.page.get_by_role(role, name=name).first.click()

    def finish(self, name):
        """Press a button that starts work, and read the page that it ends with."""
        self.press(name)
        ended = self.page.locator(
            "main > .success, main > .failure, main > div.caution, main > .lead"
        )
        expect(ended.first).to_be_visible(timeout=PATIENCE)
        return self.look()


@pytest.fixture
def planner():
    if not (program := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        size = {"width": 1024, "height": 640}
        yield lambda address: Planner(browser.new_context(viewport=size).new_page(), address)
