import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

import sym_dist
from sym_dist import InputError
from tests.analysis.runs import job, run_here, without_shards

HOSTILE = '<img src=x onerror="document.title=1">$\\a{$&amp;'
TAGS = "html head meta link title style body h1 h2 div strong ul li table thead tbody tr th td p pre img"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")


class Page(HTMLParser):
    """Reading one checks that it has only our own tags, and refers to nothing outside itself."""

    def __init__(self, html):
        super().__init__()
        self.text, self.pictures = "", []
        self.feed(html)
        assert not re.search(r"url\(|@import", html)

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        assert tag in TAGS.split() and not any(name.startswith("on") for name in attrs)
        assert all(attrs[name].startswith("data:") for name in ("src", "href") if name in attrs)
        if tag == "img":
            self.pictures.append(attrs["alt"])

    def handle_data(self, data):
        self.text += data

    def shows(self, *titles):
        return all(any(title in picture for picture in self.pictures) for title in titles)


def page_of(run, folder):
    return Page(run.report(folder / "report.html").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("name", "titles"),
    [
        (
            "ais",
            ["Mode", "where p_positive", "where not p_positive", "Weights", "Field of the ref", "Pairing", "Bonds"],
        ),
        ("smc", ["Weights", "log_z_ratio ="]),
        ("tempered_transitions", ["changes of mode", "Equilibration"]),
        ("parallel_tempering", ["Swap rates"]),
        ("simulated_tempering", ["Swap rates", "changes of mode"]),
        ("metropolis", ["Chain 0"]),
        ("graph", ["Mean state", "log_z ="]),
        ("potts", ["where p_majority_2"]),
        ("xy", ["Mean state", "Distribution of magnetization_y"]),
        ("custom", ["Mean state", "Distribution of x_1"]),
    ],
)
def test_every_sampler_and_model_has_a_report(runs, name, titles, tmp_path, monkeypatch):
    folder = runs(name).folder
    monkeypatch.setenv("FORBID_SOURCE", "1")  # the custom model's source fails if it is run now
    run = sym_dist.load(folder)
    page = page_of(run, tmp_path)
    assert page.shows(*titles)
    in_order = ["Trusted", str(run.estimates["log_density"]), "Checks", "seed: 1", run.versions["numba"]]
    assert re.search(".*".join(map(re.escape, in_order)), page.text, re.DOTALL)


@pytest.mark.parametrize(("keep", "titles"), [({1, 2}, ["Mode"]), (set(), ["Equilibration", "Field"])])
def test_a_partial_run_has_a_report_that_says_so(ais, keep, titles, tmp_path):
    page = page_of(without_shards(ais, tmp_path / "partial", keep), tmp_path)
    assert page.shows(*titles) and re.search("Not trusted.*The run is partial", page.text, re.DOTALL)


@pytest.mark.parametrize(
    "overrides",
    [
        {"model.shape": [1, 1], "sampler.samples": 1, "path.levels": 1},
        {"model.shape": [3, 2, 2], "model.field": 0.2, "model.periodic": True, "group.kind": "spin_flip"},
        {"model.beta": 0, "model.periodic": True},
    ],
)
def test_odd_lattices_have_reports(overrides, tmp_path):
    assert page_of(run_here(job(), tmp_path / "run", **overrides), tmp_path).shows("Mode", "Mean state", "Weights")


def test_a_scan_has_a_report_and_its_values_are_escaped(tmp_path):
    files = [tmp_path / f"{HOSTILE}{number}.csv" for number in (1, 2)]
    for number, file in enumerate(files):
        file.write_text(f"i,j,weight\na,b,{number + 1}\n")
    model = {"kind": "graph", "path": str(files[0])}
    scanned = job(model=model, group={"kind": "spin_flip"}, scan={"model.path": list(map(str, files))})
    scan = run_here(scanned, tmp_path / "scan")
    page = Page(scan.report(tmp_path / "scan.html").read_text())
    assert (
        page.shows("log_density") and HOSTILE in page.text and str(scan.runs[1].estimates["log_density"]) in page.text
    )


def test_jupyter_shows_the_verdict_and_escapes_warnings(ais, tmp_path):
    card = Page(ais._repr_html_()).text
    assert "Trusted" in card and str(ais.estimates["p_positive"]) in card and repr(ais) == str(ais.summary)
    partial = without_shards(run_here(job(seed=2), tmp_path / "whole"), tmp_path / HOSTILE, {0})
    assert HOSTILE in Page(ais.pool(partial)._repr_html_()).text


def test_a_report_that_cannot_be_written_is_an_input_error(ais, tmp_path, monkeypatch):
    monkeypatch.setattr("sym_dist.analysis.report._pictures", lambda draws: [])
    with pytest.raises(InputError, match="cannot write"):
        ais.report(tmp_path / "missing" / "report.html")


PROBE = """<iframe src="report.html" width="420" height="900"></iframe><script>onload = () => {
  const frame = frames[0], page = frame.document;
  document.body.textContent = JSON.stringify({
    title: page.title, first: page.querySelector("h1 + *").innerText,
    widths: [...page.images].map(image => image.naturalWidth),
    fetched: frame.performance.getEntriesByType("resource").map(entry => entry.name),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth});
}</script>"""


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_the_report_in_a_browser(tmp_path):
    pictures = page_of(run_here(job(), tmp_path / HOSTILE), tmp_path).pictures
    (tmp_path / "probe.html").write_text(PROBE)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    flags += (
        "--disable-component-update --disable-sync --allow-file-access-from-files --enable-logging=stderr --dump-dom"
    )
    flags += " --no-sandbox" if os.geteuid() == 0 else ""
    quiet = ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    command = [CHROMIUM, *flags.split(), *quiet, (tmp_path / "probe.html").as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    seen = json.loads(Page(done.stdout).text)
    assert seen["title"].startswith(HOSTILE) and seen["first"].startswith("Trusted")
    assert len(seen["widths"]) == len(pictures) > 8 and min(seen["widths"]) > 0
    assert (seen["fetched"], seen["overflow"]) == ([], 0)
    assert "CONSOLE" not in done.stderr  # where a refused request would be logged
