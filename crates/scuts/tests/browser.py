"""Opens reports in headless Chromium. Usage: browser.py PATH_TO_SCUTS.

Chromium is `$CHROMIUM`, or is found on the PATH.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright

TESTS = Path(__file__).resolve().parent
MARKUP = '</script><img src=x onerror="document.title=1">'
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
INKED = """canvas => canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height)
    .data.filter((value, index) => index % 4 == 3 && value).length"""


class Desk:
    """A folder, the binary and a page."""

    def __init__(self, scuts: Path, folder: Path, page: Page) -> None:
        self.scuts, self.folder, self.page = scuts, folder, page

    def trace(self, name: str, model: Path, *options: str) -> Path:
        path = self.folder / f"{name}.jsonl"
        command = [str(self.scuts), "solve", str(model), "-q", "--trace", str(path), *options]
        assert subprocess.run(command, capture_output=True).returncode in (0, 1)
        return path

    def open(self, *traces: Path) -> None:
        report = self.folder / "report.html"
        subprocess.run([self.scuts, "report", "-q", *traces, "-o", report], check=True)
        self.page.goto(report.as_uri())
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")


def a_click_opens_the_details_of_a_node(desk: Desk) -> None:
    desk.open(TESTS / "frozen/trace-1.jsonl")
    canvas = desk.page.locator("canvas")
    assert canvas.evaluate(INKED) > 1000
    box = canvas.bounding_box()
    assert box is not None
    # The root stands in the middle of the top, to the right of the axis.
    canvas.click(position={"x": box["width"] / 2 + 29, "y": 12})
    expect(desk.page.locator(".details")).to_contain_text("Node 0: branched · the root")
    desk.page.get_by_label("Node", exact=True).fill("1")
    expect(desk.page.locator(".details")).to_contain_text("depth 1, child of 0")
    desk.page.get_by_label("Height by").select_option("bound")
    expect(desk.page.locator("svg")).to_have_count(3)


def two_traces_are_compared(desk: Desk) -> None:
    model = TESTS / "cases/scmip-5.6.3.json"
    methods = ["no-scut", "with-scuts"]
    desk.open(*(desk.trace(m, model, "--method", m, "--node-limit", "50") for m in methods))
    expect(desk.page.locator("canvas")).to_have_count(2)
    expect(desk.page.locator(".lead")).to_contain_text("times as long as")


def names_stay_text(desk: Desk) -> None:
    model = desk.folder / "markup.json"
    data = json.loads((TESTS / "cases/scmip-5.10.1.json").read_text())
    text = json.dumps({**data, "name": MARKUP})
    for index in range(5):
        text = text.replace(f'"x{index}"', json.dumps(f"{index}{MARKUP}"))
    model.write_text(text)
    desk.open(desk.trace("markup", model, "--method", "with-scuts"))
    desk.page.get_by_label("Node", exact=True).fill("1")
    expect(desk.page.locator("h1")).to_have_text(MARKUP)
    expect(desk.page.locator(".details")).to_contain_text(MARKUP)
    expect(desk.page.locator("img")).to_have_count(0)


def the_decision_is_shown(desk: Desk) -> None:
    desk.open(desk.trace("farmer", TESTS / "answers/farmer.json"))
    expect(desk.page.locator(".decision .name")).to_have_text(["wheat", "corn", "beets"])
    expect(desk.page.locator(".decision .value")).to_have_text(["170", "80", "250"])


def runs_without_a_tree_or_a_solution_draw(desk: Desk) -> None:
    for case in ["unbounded", "infeasible-with-unbounded-relaxation", "maximize-with-constant"]:
        desk.open(desk.trace(case, TESTS / f"cases/{case}.json"))
        expect(desk.page.locator(".status.proven")).to_have_count(1)


def a_killed_run_of_100000_nodes_can_be_explored(desk: Desk) -> None:
    lines = (TESTS / "frozen/trace-1.jsonl").read_text().splitlines()[:2]
    for node in range(100_000):
        branching = {"variable": f"x{node % 7}", "scenario": None, "lower": None, "upper": 0}
        event = {
            "event": "node",
            "time": node / 1000,
            "id": node,
            "parent": (node - 1) // 2 if node else None,
            "depth": (node + 1).bit_length() - 1,
            "branching": branching if node else None,
            "bound": node**0.5,
            "fate": "branched" if node < 50_000 else "pruned",
            "seconds": 0.001,
        }
        lines.append(json.dumps(event))
    path = desk.folder / "killed.jsonl"
    path.write_text("\n".join(lines) + '\n{"event":"no')
    desk.open(path)
    expect(desk.page.locator(".status")).to_have_text("unfinished")
    desk.page.locator("canvas").hover()
    desk.page.mouse.wheel(0, -2000)
    desk.page.get_by_label("Node", exact=True).fill("99999")
    expect(desk.page.locator(".details")).to_contain_text("Node 99999: pruned · depth 16")


CASES: list[Callable[[Desk], None]] = [
    a_click_opens_the_details_of_a_node,
    two_traces_are_compared,
    names_stay_text,
    the_decision_is_shown,
    runs_without_a_tree_or_a_solution_draw,
    a_killed_run_of_100000_nodes_can_be_explored,
]


def watch(page: Page) -> list[str]:
    """A list that collects the page's errors, and its requests for anything but itself."""
    faults: list[str] = []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda r: None if r.is_navigation_request() else faults.append(r.url))
    return faults


def main() -> int:
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
    if not chromium:
        sys.exit("Chromium is not on the PATH, and CHROMIUM is not set.")
    failed = 0
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        for case in CASES:
            page = browser.new_page(offline=True)
            faults = watch(page)
            try:
                case(Desk(Path(sys.argv[1]).resolve(), Path(folder), page))
            except AssertionError as error:
                faults.append(repr(error))
            failed += bool(faults)
            print(case.__name__, faults or "ok")
    print(f"{len(CASES) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
