"""The page as a browser lays it out. Chromium is given local files, and can resolve no name."""

import html
import json
import re

import pytest
import qhl
from analysis_support import edit, execute, program
from matplotlib.image import imread

NAMES = ["one", "fifty", "certificate", "fit", "study", "risk"]
WIDTHS = {"phone": 400, "paper": 680, "screen": 1200}
# The report allows no scripts, so an outer page measures it in a frame.
MEASURE = """
onload = () => {
  const found = {};
  for (const frame of document.querySelectorAll("iframe")) {
    const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
    found[frame.id] = {
      title: page.title,
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      cut_tables: all(".wide").filter(box => box.scrollWidth > box.clientWidth).length,
      pictures: all("img").map(image => image.naturalWidth > 0 && image.height > 50),
      verdict_top: all("#verdict")[0].getBoundingClientRect().top,
      scripts: all("script").length,
      warning: all("#warnings li")[0]?.textContent,
    };
  }
  document.body.textContent = JSON.stringify(found);
};
"""
WARNING = "<script>document.title = 'ran'</script>" + "long" * 100


@pytest.fixture(scope="module")
def folder(tmp_path_factory, page, example):
    program("chromium", "chromium")
    path = tmp_path_factory.mktemp("pages")
    for name in NAMES:
        (path / f"{name}.html").write_text(page(name), encoding="utf-8")
    with qhl.open(edit(example("risk"), path / "text.h5", warnings=[WARNING])) as risk:
        (path / "text.html").write_text(qhl.report(risk), encoding="utf-8")
    return path


def chromium(path, *options):
    return execute(
        program("chromium", "chromium"),
        *("--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage"),
        *("--disable-background-networking", "--disable-component-update", "--no-proxy-server"),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={path.parent / 'profile'}",
        *options,
        path.as_uri(),
        timeout=300,
    )


@pytest.fixture(scope="module")
def layouts(folder):
    frames = "".join(
        f'<iframe id="{name} {medium}" src="{name}.html" width="{width}" height="800"></iframe>'
        for name in [*NAMES, "text"]
        for medium, width in WIDTHS.items()
    )
    (folder / "frames.html").write_text(f"<script>{MEASURE}</script><body>{frames}</body>")
    dom = chromium(folder / "frames.html", "--allow-file-access-from-files", "--dump-dom")
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))


@pytest.mark.parametrize("name", NAMES)
def test_pictures_load_and_nothing_is_wider_than_the_window(layouts, name):
    for medium in WIDTHS:
        layout = layouts[f"{name} {medium}"]
        assert set(layout["pictures"]) == {True}
        assert layout["overflow"] == 0
        assert layout["verdict_top"] < 150
        assert medium == "phone" or layout["cut_tables"] == 0


def test_a_script_in_a_warning_is_shown_and_not_run(layouts):
    layout = layouts["text phone"]
    assert (layout["warning"], layout["scripts"], layout["overflow"]) == (WARNING, 0, 0)
    assert layout["title"].startswith("text.h5")


def test_a_passed_certificate_opens_with_a_green_band(folder):
    picture = folder / "certificate.png"
    chromium(folder / "certificate.html", f"--screenshot={picture}", "--window-size=900,600")
    red, green, blue = imread(picture)[:250, :, :3].transpose(2, 0, 1)
    assert ((green > red + 0.02) & (green > blue)).mean() > 0.2


def test_fifty_parameters_print_on_a_few_pages(folder):
    chromium(folder / "fifty.html", f"--print-to-pdf={folder / 'fifty.pdf'}")
    assert 4 <= len(re.findall(rb"/Type /Page\b", (folder / "fifty.pdf").read_bytes())) <= 9
