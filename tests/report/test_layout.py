"""Reports as a browser lays them out: on paper, on a phone and on a first screen."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

import lpdalab
from lpdalab import plugins
from lpdalab.formats.toml import data_folder

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PX_PER_MM = 96 / 25.4
# Width and height inside the margins. A4 is the narrower paper, and Letter the shorter.
VIEWS = {"paper": (180 * PX_PER_MM, 249 * PX_PER_MM), "phone": (390, 800), "screen": (1280, 900)}
MEASURE = """<script>onload = () => {
document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
  const all = query => [...frame.contentDocument.querySelectorAll(query)], box = one => one.getBoundingClientRect();
  return {
    name: frame.name,
    overflow: Math.max(...all("td, th, figure, p, li, dd").map(one => box(one).right)) - frame.contentWindow.innerWidth,
    tallest: Math.max(...all("tr, figure, li, table.short").map(one => box(one).height)),
    splittable: all("tr, figure").filter(one => getComputedStyle(one).breakInside != "avoid").length,
    smallest_font: Math.min(...all("td, p, li").map(one => parseFloat(getComputedStyle(one).fontSize))),
    least_scale: Math.min(...all("img").map(one => box(one).width / one.naturalWidth)),
    first_plot_ends: box(all("img")[0]).bottom,
    actions: all(".verdict li").length,
  };
})); };</script>"""


def laid_out(pages):
    """Each page in a frame of each view's size. For paper, its print rules are made to apply on screen."""
    frames = [
        f'<iframe name="{name} {view}" style="width: {width}px; height: {height}px; border: 0" srcdoc="'
        + html.escape(
            page.replace("@media screen", "@media speech").replace("@media print", "@media all")
            if view == "paper"
            else page
        )
        + '"></iframe>'
        for name, page in pages.items()
        for view, (width, height) in VIEWS.items()
    ]
    Path("all.html").write_text("<!DOCTYPE html><meta charset=utf-8>" + "".join(frames) + MEASURE, encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += [
        "--disable-component-update",
        "--disable-sync",
        "--hide-scrollbars",
        f"--user-data-dir={Path.cwd() / 'c'}",
    ]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND"] + ["--no-sandbox"] * (
        hasattr(os, "geteuid") and os.geteuid() == 0
    )
    command = [CHROMIUM, *flags, "--dump-dom", Path("all.html").resolve().as_uri()]
    dumped = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    return {one["name"]: one for one in json.loads(re.search(r"<body>(.*)</body>", dumped, re.DOTALL)[1])}


@pytest.mark.pictures
@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_every_report_prints_whole_reads_on_a_phone_and_opens_with_its_plot():
    for name in plugins.available("procedures"):
        lpdalab.report_session(data_folder() / "sessions" / name, out=name)
    lpdalab.model_antenna("dipole", "500", out="model")
    pages = {path.parent.name: path.read_text(encoding="utf-8") for path in Path().glob("*/report.html")}
    found = laid_out(pages)
    assert len(found) == 3 * len(pages) > 20
    for name in pages:
        paper, phone, screen = (found[f"{name} {view}"] for view in VIEWS)
        assert max(paper["overflow"], phone["overflow"], screen["overflow"]) < 1, name
        assert (paper["tallest"] < VIEWS["paper"][1], paper["splittable"]) == (True, 0), name
        assert (paper["smallest_font"] > 9, phone["smallest_font"] > 12.9, phone["least_scale"] > 0.58) == (
            True,
        ) * 3, name
        assert (screen["first_plot_ends"] < VIEWS["screen"][1], screen["actions"] <= 3) == (True, True), name
        for picture in Path(name).glob("figures/*.png"):
            assert ElementTree.parse(picture.with_suffix(".svg")).getroot().tag.endswith("svg")
