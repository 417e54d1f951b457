"""The manual says what the product does. Pages with long examples have tests of their own, beside their subject."""

import re
import runpy
from functools import partial
from pathlib import Path

import matplotlib
import pytest
from ruamel.yaml import YAML

import sym_dist

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = ["tutorial-lattice", "tutorial-mixture", "tutorial-file", "learning", "commands", "posteriors"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("job", sorted((ROOT / "jobs").glob("*.yaml")), ids=lambda job: job.name)
def test_every_job_file_is_valid(job):
    assert "The job is valid" in sym_dist.check(job)


@pytest.mark.parametrize("name", ["make_job_reference.py", "make_api_reference.py"])
def test_the_written_references_are_up_to_date(name):
    script = runpy.run_path(str(ROOT / "docs" / name))
    assert script["PAGE"].read_text() == script["page"](), f"run python docs/{name}"


def test_the_readme_shows_its_job_and_its_real_output(tmp_path):
    readme = ROOT / "README.md"
    job = YAML(typ="safe").load(blocks(readme, "yaml")[0])
    assert job == YAML(typ="safe").load(ROOT / "jobs" / "example1_ais.yaml")
    run = sym_dist.run(job, tmp_path / "run", workers=0, progress=False)
    shown = [line.partition("#")[0].rstrip() for line in blocks(readme, "text")[0].splitlines()]
    assert shown == str(run.summary).splitlines()[: len(shown)]


@pytest.mark.parametrize("page", ["README.md", *(f"docs/{name}.md" for name in WITH_EXAMPLES)])
def test_python_examples_run(page, tmp_path, monkeypatch):
    (tmp_path / "jobs").symlink_to(ROOT / "jobs")
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    monkeypatch.setattr(sym_dist, "run", partial(sym_dist.run, workers=0), raising=False)
    names = {}
    exec("\n".join(blocks(ROOT / page, "python")), names)
    assert names["run"].trusted


@pytest.mark.parametrize("page", ["jobs.md", "commands.md"])
def test_example_jobs_are_valid(page):
    (job,) = blocks(ROOT / "docs" / page, "yaml")
    assert "The job is valid" in sym_dist.check(YAML(typ="safe").load(job))


def test_every_listed_warning_exists():
    source = "".join(
        path.read_text() for part in ("analysis", "pilot") for path in (ROOT / "sym_dist" / part).glob("*.py")
    )
    phrases = set(re.findall(r"^\| ([^|]+) \|", (ROOT / "docs" / "warnings.md").read_text(), re.MULTILINE))
    assert {phrase for phrase in phrases if phrase not in source} == {"The warning says"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        file = page.parent / target if target else page
        assert file.exists(), target
        assert not anchor or anchor in anchors(file), f"{target}#{anchor}"
    assert page.name == "README.md" or f"docs/{page.name}" in (ROOT / "README.md").read_text()
