"""The command line: arguments in, text out. Results go to stdout and all else to stderr."""

import dataclasses
import gc
import json
import shlex
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import click

import sym_dist

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
SHOWN_ROWS = 20
_EXIT_STATUS = {"complete": 0, "refused": BAD_INPUT, "stopped": INTERRUPTED}


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except sym_dist.InputError as error:
            _leave(BAD_INPUT, f"error: {error}", error)
        except sym_dist.RunError as error:
            _leave(FAILED, f"error: {error}", error)
        except KeyboardInterrupt as error:
            _leave(INTERRUPTED, "Interrupted.", error)


def _leave(status: int, message: str, error: BaseException) -> NoReturn:
    click.echo("\n".join([message, *getattr(error, "__notes__", [])]), err=True)
    sys.exit(status)


def _takes_a_job(command: Callable[..., None]) -> Callable[..., None]:
    setting = "Replace a value of the job, as in model.beta=0.5. May be repeated."
    command = click.option("--set", "overrides", multiple=True, metavar="KEY=VALUE", help=setting)(command)
    command = click.option("--seed", type=int, metavar="N", help="Replace the job's seed.")(command)
    return click.argument("job")(command)


_dashboard = click.option(
    "--address", metavar="URL", help="Ray's dashboard, as in http://127.0.0.1:8265. [default: $RAY_API_SERVER_ADDRESS]"
)


def _print_version(ctx: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked:
        click.echo(f"sym-dist {sym_dist.__version__}")
        ctx.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option("--version", is_flag=True, expose_value=False, callback=_print_version, help="Show the version.")
def commands() -> None:
    """Sample multimodal distributions through their approximate symmetries.

    The exit status is 0 when done, 1 when failed, 2 for bad input and 130 when interrupted.
    """


@commands.command()
@_takes_a_job
@click.option("--out", metavar="DIR", help="A folder, or an s3:// or gs:// URI. [default: under runs/]")
@click.option("--workers", type=int, metavar="N", help="Cores to use; 0 runs without Ray. [default: all]")
@click.option("--address", metavar="HOST:PORT", help="The head of a Ray cluster, or auto. [default: a private Ray]")
@click.option("--quiet", is_flag=True, help="Show no plan and no progress.")
def run(job: str, quiet: bool, **options: Any) -> None:
    """Run a job, or resume it, and print its summary."""
    result = sym_dist.run(job, progress=not quiet, **options)
    click.echo(result.summary)
    if isinstance(result, sym_dist.Run) and result.job["marginals"]:
        click.echo(f"\n{_marginals(result).to_string(max_rows=SHOWN_ROWS)}")
        click.echo(f"All of them: sym-dist marginals {shlex.quote(result.folder)}", err=True)


def _marginals(run: "sym_dist.Run") -> Any:
    try:
        return run.marginals()
    except sym_dist.InputError:  # continuous variables have means instead, and a run with neither says so again
        return run.site_means()


def _single_run(folder: str) -> "sym_dist.Run":
    result = sym_dist.load(folder)
    if not isinstance(result, sym_dist.Run):
        raise sym_dist.InputError(f"{folder} holds a scan; name the folder of one of its points")
    for warning in result.summary.warnings:
        click.echo(f"warning: {warning}", err=True)
    return result


@commands.command()
@click.argument("folder")
def marginals(folder: str) -> None:
    """Print the marginal of every variable of a run, with errors."""
    click.echo(_marginals(_single_run(folder)).to_string())


@commands.command()
@click.argument("folder")
@click.argument("files", nargs=-1, required=True)
def export(folder: str, files: tuple[str, ...]) -> None:
    """Write UAI's result files: log10 Z to a name that ends in .PR, and marginals to one in .MAR."""
    result = _single_run(folder)
    for file in files:
        click.echo(result.to_uai(file))


@commands.command()
@click.argument("folder")
@click.option("--json", "as_json", is_flag=True, help="Print strict JSON.")
@click.option(
    "--verify/--no-verify",
    default=None,
    help="Hold every file against its checksum, or check only sizes. [default: verify on a disk, not in a bucket]",
)
def summary(folder: str, as_json: bool, verify: bool | None) -> None:
    """Print the verdict and the estimates of a run."""
    found = sym_dist.load(folder, verify=verify).summary
    click.echo(json.dumps(found.to_json(), indent=2, allow_nan=False) if as_json else found)


@commands.command()
@_takes_a_job
@click.option("--pilot", is_flag=True, help="Also run the pilot, and show what it chooses.")
def check(job: str, **options: Any) -> None:
    """Validate a job and show its sizes, without sampling."""
    click.echo(sym_dist.check(job, **options))


@commands.command()
@_takes_a_job
def symmetries(job: str, **options: Any) -> None:
    """Rank the symmetries that may suit a model file, or a job's model."""
    click.echo(sym_dist.symmetries(job, **options))


@commands.command()
@click.argument("folder")
@click.option("--out", metavar="FILE", help="[default: report.html in DIR, or here if DIR is a URI]")
def report(folder: str, out: str | None) -> None:
    """Write the verdict, the estimates and plots as one HTML file."""
    beside = Path() if "://" in folder else Path(folder).expanduser()
    click.echo(sym_dist.load(folder).report(out or beside / "report.html"))


@commands.command()
def schema() -> None:
    """Print the JSON Schema of a job file."""
    click.echo(json.dumps(sym_dist.schema(), indent=2))


@commands.command()
@click.argument("name")
@click.argument("file", required=False)
def init(name: str, file: str | None) -> None:
    """Write a commented starter job.

    NAME is example1, example2 or scan. FILE is NAME.yaml unless given.
    """
    path = str(sym_dist.init(name, file))
    click.echo(f"Wrote {path}. Run it with: sym-dist run {shlex.quote(path)}")


@commands.command()
@_takes_a_job
@_dashboard
@click.option("--out", metavar="URI", required=True, help="An s3:// or gs:// URI, or an absolute path on the head.")
@click.option("--workers", type=int, metavar="N", help="The most cores to use. [default: all]")
@click.option("--install", is_flag=True, help="Have Ray install the dependencies that the nodes lack.")
@click.option("--wait", is_flag=True, help="Follow the progress until the job ends.")
def submit(job: str, wait: bool, **options: Any) -> None:
    """Send a job to a Ray cluster, and print its id."""
    id = sym_dist.submit(job, **options)
    click.echo(id)
    if wait:
        for line in sym_dist.logs(id, address=options["address"], follow=True):
            click.echo(line, err=True)
        ending = sym_dist.status(id, address=options["address"])
        if ending.state == "failed":  # the log lacks the reason if Ray could not start the job, or lost it
            click.echo(ending, err=True)
        sys.exit(_EXIT_STATUS.get(ending.state, FAILED))


@commands.command()
@click.argument("id_or_folder")
@_dashboard
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def status(id_or_folder: str, address: str | None, as_json: bool) -> None:
    """Tell how far a submitted job or a run folder has come."""
    found = sym_dist.status(id_or_folder, address=address)
    click.echo(json.dumps(dataclasses.asdict(found), indent=2) if as_json else found)


@commands.command()
@click.argument("id")
@_dashboard
@click.option("--follow", is_flag=True, help="Go on until the job ends.")
def logs(id: str, **options: Any) -> None:
    """Print the log of a submitted job."""
    for line in sym_dist.logs(id, **options):
        click.echo(line)


@commands.command()
@click.argument("id")
@_dashboard
def stop(id: str, address: str | None) -> None:
    """Stop a submitted job. Submitting it again resumes it."""
    click.echo(sym_dist.stop(id, address=address))


def main() -> None:
    gc.set_threshold(100_000)  # imports make far more objects than garbage, and collecting takes a fifth of their time
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    commands(prog_name="sym-dist")
