"""The commands about this machine: check and bench."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from .options import AsJson, DeviceNumber, output_option
from .printing import json_text, print_json, print_tables

if TYPE_CHECKING:
    import pandas as pd

    from ..diagnostics.known_answers import Verdict

_Machine = dict[str, Any]  # from describe_machine, as it goes into the JSON
_Verdicts = dict[str, list["Verdict"]]  # by back end


def _machine_table(machine: _Machine) -> "pd.DataFrame":
    from ..report.formatting import facts_table

    facts = {
        "Versions": ", ".join(f"{name} {version}" for name, version in machine["versions"].items()),
        "Kernel source": machine["kernel_source"],
        "System": machine["system"],
        "Processor": machine["processor"],
        "Cores": machine["cores"],
        "Vector instructions": ", ".join(machine["vector_instructions"]) or "none known",
        "GPU": "; ".join(machine["cards"]) or f"none: {machine['why_no_card']}",
    }
    return facts_table(facts)


def _wants_cuda(machine: _Machine, device: int | None) -> bool:
    """A card that was asked for is tried even if none was found, so that the user learns why."""
    return bool(machine["cards"]) or device is not None


def _run_checks(with_cuda: bool, device: int | None) -> _Verdicts:
    from ..backends.choice import cpu_backend, cuda_backend, numpy_backend
    from ..backends.interface import GpuError
    from ..diagnostics.known_answers import Verdict, check_backend
    from ..progress import progress_bar

    verdicts = {}
    with progress_bar(True) as progress:
        for backend in (numpy_backend(), cpu_backend()):
            verdicts[backend.name] = list(check_backend(backend, progress))
        if with_cuda:
            try:
                verdicts["cuda"] = list(check_backend(cuda_backend(device), progress))
            except GpuError as error:
                failed = Verdict("opening the card", math.nan, passed=False, failure=str(error))
                verdicts["cuda"] = [failed]
    return verdicts


def _verdicts_table(verdicts: _Verdicts) -> "pd.DataFrame":
    import pandas as pd

    rows = []
    for backend, of_backend in verdicts.items():
        for verdict in of_backend:
            outcome = "ok" if verdict.passed else f"WRONG {verdict.failure}"
            rows.append((backend, verdict.name, f"{verdict.deviation:.3%}", outcome))
    return pd.DataFrame(rows, columns=["Back end", "Scene", "Deviation", "Verdict"])


def check(device: DeviceNumber = None, as_json: AsJson = False) -> None:
    """Describe this machine and run known answers on each back end. Exits 1 if one is wrong."""
    from ..diagnostics.machine import describe_machine

    machine = describe_machine()
    verdicts = _run_checks(_wants_cuda(machine, device), device)
    checks = []
    for backend, of_backend in verdicts.items():
        checks += [{"backend": backend, **verdict._asdict()} for verdict in of_backend]
    passed = all(record["passed"] for record in checks)
    if as_json:
        print_json({**machine, "checks": checks, "passed": passed})
    else:
        print_tables({"": _machine_table(machine), "Known answers": _verdicts_table(verdicts)})
    raise typer.Exit(0 if passed else 1)


def _compare_saved(saved: list[Path], output: Path) -> None:
    from ..diagnostics import bench as suite
    from ..files.writing import check_output
    from ..report.style import save_figure

    check_output(output, saved)
    rows = suite.load_saved(saved)
    save_figure(suite.plot_saved(rows), output)
    by_job = sorted(rows, key=lambda row: row["job"])
    print_tables({"": suite.results_table(by_job)}, most_rows=1000)
    print(f"\nWrote {output}")


def _backends_to_time(named: list[str] | None, with_cuda: bool) -> list[str]:
    from ..backends.choice import check_name

    if not named:
        return ["cpu", "cuda"] if with_cuda else ["cpu"]
    for backend in named:
        check_name(backend, None)
        if backend == "auto":
            raise InputError("--backend auto would hide what was timed. Name cuda, cpu or numpy.")
    return named


def bench(
    saved: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[SAVED.json]...",
            help="Compare these earlier runs instead of running.",
            readable=False,
        ),
    ] = None,
    jobs: Annotated[
        list[str] | None,
        typer.Option(
            "--job",
            help="sensors, standard, trackers, row, plant, or a template's name. By default all.",
        ),
    ] = None,
    backends: Annotated[
        list[str] | None,
        typer.Option("--backend", help="By default cpu, and cuda if there is a card."),
    ] = None,
    device: DeviceNumber = None,
    repeats: Annotated[
        int, typer.Option(min=1, max=100, help="Timed runs of each job; the median is given.")
    ] = 3,
    output: Annotated[
        Path | None,
        output_option("The JSON file, bench.json by default; when comparing, the plot, bench.png."),
    ] = None,
) -> None:
    """Time fixed jobs on each back end, or compare saved runs. Exits 1 if an answer is wrong."""
    from ..diagnostics import bench as suite
    from ..diagnostics.jobs import JOBS, SUITE_VERSION, check_jobs
    from ..diagnostics.machine import describe_machine
    from ..files.writing import check_output, write_bytes

    if saved:
        _compare_saved(saved, output or Path("bench.png"))
        return

    output = output or Path("bench.json")
    check_output(output, ())
    check_jobs(jobs or [])
    machine = describe_machine()
    backends = _backends_to_time(backends, _wants_cuda(machine, device))

    rows = []
    for job in jobs or JOBS:
        for backend in backends:
            print(f"Timing {job} on {backend} ...", file=sys.stderr, flush=True)
            rows.append(suite.measure(job, backend, device, repeats))

    record = {"suite_version": SUITE_VERSION, "machine": machine, "results": rows}
    write_bytes(output, json_text(record).encode())
    heading = f"Suite version {SUITE_VERSION}, medians of {repeats}"
    print_tables({"": _machine_table(machine), heading: suite.results_table(rows)})
    print("\nTo 1%: the whole run, at that error. Host: its share in which no kernel ran.")
    print(f"Wrote {output}")
    passed = all(row["passed"] for row in rows)
    raise typer.Exit(0 if passed else 1)
