"""The commands about this machine: check and bench."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from .common import AsJson, DeviceNumber, json_text, output_option, print_tables


def _machine_table(machine: dict[str, Any]) -> Any:
    import pandas as pd

    rows = {
        "Versions": ", ".join(f"{name} {version}" for name, version in machine["versions"].items()),
        "Kernel source": machine["kernel_source"],
        "System": machine["system"],
        "Processor": machine["processor"],
        "Cores": machine["cores"],
        "Vector instructions": ", ".join(machine["vector_instructions"]) or "none known",
        "GPU": "; ".join(machine["cards"]) or f"none: {machine['why_no_card']}",
    }
    return pd.DataFrame(rows.items(), columns=["", " "])


def check(device: DeviceNumber = None, as_json: AsJson = False) -> None:
    """Describe this machine and run known answers on each back end. Exits 1 if one is wrong."""
    import pandas as pd

    from ..backends.choice import cpu_backend, cuda_backend, numpy_backend
    from ..backends.interface import GpuError
    from ..diagnostics.known_answers import Verdict, check_backend
    from ..diagnostics.machine import describe_machine
    from ..progress import progress_bar

    machine = describe_machine()
    with progress_bar(True) as progress:
        verdicts = [
            (b.name, v)
            for b in (numpy_backend(), cpu_backend())
            for v in check_backend(b, progress)
        ]
        if machine["cards"] or device is not None:
            try:
                verdicts += [
                    ("cuda", verdict) for verdict in check_backend(cuda_backend(device), progress)
                ]
            except GpuError as error:
                verdicts.append(
                    ("cuda", Verdict("opening the card", float("nan"), False, str(error)))
                )
    passed = all(verdict.passed for _, verdict in verdicts)
    if as_json:
        print(
            json_text(
                machine
                | {
                    "checks": [{"backend": name} | v._asdict() for name, v in verdicts],
                    "passed": passed,
                }
            )
        )
    else:
        rows = [
            (name, v.name, f"{v.deviation:.3%}", "ok" if v.passed else f"WRONG {v.failure}")
            for name, v in verdicts
        ]
        print_tables(
            {
                "": _machine_table(machine),
                "Known answers": pd.DataFrame(
                    rows, columns=["Back end", "Scene", "Deviation", "Verdict"]
                ),
            }
        )
    raise typer.Exit(0 if passed else 1)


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
        typer.Option("--job", help="sensors, standard, trackers, row or plant. By default all."),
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
    from ..backends.choice import check_name
    from ..diagnostics import bench as suite
    from ..diagnostics.machine import describe_machine
    from ..files.writing import check_output, write_bytes
    from ..report.style import save_figure

    output = output or Path("bench.png" if saved else "bench.json")
    check_output(output, saved or ())
    if saved:
        rows = suite.load_saved(saved)
        save_figure(suite.plot_saved(rows), output)
        print_tables({"": suite.results_table(sorted(rows, key=lambda row: row["job"]))}, 1000)
        print(f"\nWrote {output}")
        return
    suite.check_jobs(jobs or [])
    machine, rows = describe_machine(), []
    backends = backends or ["cpu", *["cuda"] * bool(machine["cards"] or device is not None)]
    for backend in backends:
        check_name(backend, None)
        if backend == "auto":
            raise InputError("--backend auto would hide what was timed. Name cuda, cpu or numpy.")
    for job in jobs or suite.JOBS:
        for backend in backends:
            print(f"Timing {job} on {backend} ...", file=sys.stderr, flush=True)
            rows.append(suite.measure(job, backend, device, repeats))
    write_bytes(
        output,
        json_text(
            {"suite_version": suite.SUITE_VERSION, "machine": machine, "results": rows}
        ).encode(),
    )
    print_tables(
        {
            "": _machine_table(machine),
            f"Suite version {suite.SUITE_VERSION}, medians of {repeats}": suite.results_table(rows),
        }
    )
    print(f"\nWrote {output}")
    raise typer.Exit(0 if all(row["passed"] for row in rows) else 1)
