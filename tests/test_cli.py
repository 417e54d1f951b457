"""The command: its output, its exit status, and what it imports."""

import json
import math
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

import sym_dist
from sym_dist.cli import commands
from tests.engine.jobs import job_file, rows_in, small_job

ROOT = Path(__file__).parents[1]
GOOD = "model:\n  kind: ising_lattice\n  shape: [4, 4]\n  beta: 0.5\n"
BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(12))


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sym(*arguments, status=0):
    result = CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def in_a_new_process(*arguments):
    """The exit status, the heavy libraries imported, and the CPU seconds, which load does not stretch."""
    script = """if True:
        import atexit, sys, time
        heavy = {"ray", "numba", "pandas", "numpy"}
        atexit.register(lambda: print(time.thread_time(), *heavy & set(sys.modules)))
        from sym_dist.cli import main
        main()
    """
    done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)
    seconds, *imported = done.stdout.splitlines()[-1].split()
    return done.returncode, set(imported), float(seconds)


def test_help_imports_nothing_heavy():
    assert in_a_new_process("--help")[:2] == (0, set())


def test_a_bad_job_is_refused_quickly_and_before_ray_or_numba_is_imported():
    Path("job.yaml").write_text(GOOD + "  perodic: true\n")
    status, imported, seconds = in_a_new_process("run", "job.yaml", "--out", "out")
    assert (status, imported) == (2, {"numpy"})
    assert seconds < 2


@pytest.mark.parametrize("command", ["run", "check", "submit"])
@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (GOOD + "  perodic: true\n", "job.yaml:5: model.perodic is not a known key; did you mean periodic?"),
        (GOOD.replace("0.5", ".nan"), "job.yaml:4: model.beta must be a finite number"),
        (GOOD.replace("[4, 4]", "[4, -4]"), "job.yaml:3: model.shape[1] must be at least 1"),
        (GOOD.replace("[4, 4]", "[1e6, 1e6]"), "use a smaller lattice"),
        (GOOD + "  field: {kind: file, path: field.csv}\n", "field.csv"),
        (GOOD + "  beta: 0.6\n", "job.yaml:5"),
        (GOOD + BOMB, "job.yaml"),
    ],
)
def test_bad_jobs_exit_with_2_and_make_no_folder(command, text, complaint, tmp_path):
    Path("job.yaml").write_text(text)
    Path("field.csv").write_text("1,2,3\n4,5,6\n")
    result = sym(command, "job.yaml", *([] if command == "check" else ["--out", tmp_path / "out"]), status=2)
    assert complaint in result.stderr
    assert not result.stdout
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["run", "absent.yaml"], "absent.yaml"),
        (["run", "job.json", "--workers", "-1"], "workers must be"),
        (["run", "job.json", "--workers", "0", "--address", "auto"], "takes no address"),
        (["run", "job.json", "--address", "no port"], "is not an address"),
        (["run", "job.json", "--seed", "-1"], "seed must be at least 0"),
        (["run", "job.json", "--set", "model.beta"], "write KEY=VALUE"),
        (["run", "job.json", "--set", "model.beta=hot"], "(overridden): model.beta must be a number"),
        (["summary", "."], "holds no run"),
        (["status", "nothing"], "holds no run"),
        (["status", "sym-dist-0123456789ab"], "give --address"),
        (["logs", "../version", "--address", "http://127.0.0.1:9"], "is not an id"),
        (["stop", "sym-dist-0123456789ab", "--address", "http://me:hush@127.0.0.1:9"], "RAY_AUTH_TOKEN"),
        (["init", "example9"], "choose from example1, example2, scan"),
    ],
)
def test_bad_arguments_exit_with_2(arguments, complaint):
    job_file(".")
    assert complaint in sym(*arguments, status=2).stderr


def test_results_go_to_stdout_and_the_plan_and_progress_to_stderr():
    arguments = ["--seed", 9, "--set", "sampler.samples=1_001", "--set", "model.beta=0.25", "--workers", 0]
    result = sym("run", job_file("."), "--out", "out", *arguments)
    assert result.stdout == sym("summary", "out").stdout
    assert "ais on the symmetric path with 4 levels" in result.stderr
    assert "100%  1,001 samples" in result.stderr
    assert "samples/s" in result.stderr
    job = sym_dist.load("out").job
    assert (job["seed"], job["model"]["beta"], len(rows_in("out"))) == (9, 0.25, 1001)
    assert json.loads(sym("status", "out", "--json").stdout)["state"] == "complete"


def test_the_json_summary_of_a_single_sample_is_strict_and_has_no_error_bars():
    assert not sym("run", job_file(".", small_job(samples=1)), "--out", "out", "--workers", 0, "--quiet").stderr
    found = json.loads(sym("summary", "out", "--json").stdout, parse_constant=pytest.fail)
    assert (found["complete"], found["trusted"], found["samples"]) == (True, False, 1)
    assert found["estimates"]["log_z_ratio"]["stderr"] is None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("samples", ["1e6", "1_000_000"])
def test_check_reads_what_editors_write_and_samples_nothing(encoding, samples, tmp_path):
    Path("job.yaml").write_text(GOOD + f"sampler: {{kind: ais, samples: {samples}}}\n", encoding, newline="\r\n")
    shown = sym("check", "job.yaml").stdout
    assert "16 spins, 24 bonds" in shown
    assert "samples 1000000" in shown
    assert [path.name for path in tmp_path.iterdir()] == ["job.yaml"]


def test_check_can_show_what_the_pilot_chooses():
    assert "site updates in" in sym("check", job_file("."), "--pilot").stdout


@pytest.mark.parametrize("name", ["example1", "example2", "scan"])
def test_a_starter_job_is_valid_and_overwrites_nothing(name):
    sym("init", name)
    sym("check", f"{name}.yaml")
    Path(f"{name}.yaml").write_text("mine")
    sym("init", name, status=2)
    assert Path(f"{name}.yaml").read_text() == "mine"


def test_the_schema_is_json():
    assert {"model", "scan"} <= json.loads(sym("schema").stdout)["properties"].keys()


def test_the_version_is_the_projects():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert sym("--version").stdout == f"sym-dist {project.get('version', sym_dist.__version__)}\n"


def test_the_manual_names_every_command_and_flag():
    manual = (ROOT / "docs" / "commands.md").read_text()
    for name, command in commands.commands.items():
        assert f"sym-dist {name}" in manual
        assert all(flag in manual for option in command.params for flag in option.opts if flag.startswith("--"))


def test_every_public_name_exists():
    assert all(getattr(sym_dist, name) for name in sym_dist.__all__)


def test_report_writes_its_page_into_the_folder_or_where_it_is_told():
    Path("job.yaml").write_text(GOOD)
    sym("run", "job.yaml", "--out", "out", "--workers", 0)
    assert sym("report", "out").stdout.strip() == str(Path("out/report.html"))
    sym("report", "out", "--out", "page.html")
    assert "p_positive" in Path("page.html").read_text()
    assert "Trusted" in sym("run", "job.yaml", "--out", "out", "--workers", 0).stdout


def test_symmetries_ranks_the_groups_of_a_model_file():
    table = sym("symmetries", ROOT / "jobs" / "tube.csv", "--set", "model.beta=1").stdout
    assert table.splitlines()[0].split() == ["group", "elements", "spread", "joins", "helps"]
    assert "+flip." in table.splitlines()[-1]


def test_a_bare_model_file_gives_log_z_and_marginals():
    Path("model.uai").write_text("MARKOV 2 2 2 2 1 0 2 0 1 2 1 3 4 4 1 2 3")  # Z = 20, and P(x0 = 1) = 3/4
    shown = sym("run", "model.uai", "--out", "out", "--workers", 0, "--seed", 1).stdout
    table = sym("marginals", "out").stdout
    assert "log_z" in shown and table in shown
    variable, value, chance, error = map(float, table.splitlines()[3].split())
    assert (variable, value) == (0, 1) and abs(chance - 0.75) < 4 * error < 0.1

    sym("export", "out", "model.PR", "model.MAR")
    log_z = sym_dist.load("out").estimates["log_z"]
    assert abs(float(Path("model.PR").read_text().split()[1]) - math.log10(20)) < 4 * log_z.stderr / math.log(10)
    assert float(Path("model.MAR").read_text().split()[4]) == pytest.approx(chance, abs=1e-5)
