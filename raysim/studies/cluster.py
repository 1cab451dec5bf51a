"""Running a study's tasks on a Dask cluster."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from ..errors import InputError, warn
from .worker import Outcome, Task, run_task

if TYPE_CHECKING:  # Dask is optional, and slow to import
    from distributed import Client

Scheduler: TypeAlias = "str | Client"  # a Dask scheduler's address, or a client of one

_CONNECT_SECONDS = 4  # to wait for a scheduler to answer
_LOOK_SECONDS = 5.0  # between looks at the workers, while no task finishes
_IDLE_SECONDS = 60.0  # to wait while no worker runs
_RECIPE = "`dask worker ADDRESS --nthreads 1 --memory-limit 0`"


class FinishedTask(NamedTuple):
    task_number: int
    outcomes: list[Outcome]  # of its cases, in their order


@contextmanager
def connected(scheduler: "Scheduler | None") -> Iterator["Client | None"]:
    """Yield a Dask client from an address, the caller's own client, or None."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError:
        message = 'a scheduler needs Dask. In a clone of raysim, run pip install ".[dask]".'
        raise _cluster_error(message) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise _cluster_error(
            f"the scheduler at {scheduler} does not answer ({error}). "
            "Check the address, and that `dask scheduler` runs."
        ) from None
    with client:
        yield client


def _cluster_error(message: str) -> InputError:
    return InputError(message, file="")  # empty, so that the scene's file is not blamed


def _is_at_work(worker: dict[str, Any]) -> bool:
    """A paused worker still finishes the task that it has."""
    return worker["status"] == "running" or "executing" in worker["metrics"].get("task_counts", {})


def _why_idle(client: "Client") -> str | None:
    """Why no task can finish, or None if one can."""
    workers = client.sync(client.scheduler.identity, n_workers=-1)["workers"].values()
    if any(map(_is_at_work, workers)):
        return None
    if not workers:
        return f"the scheduler has no workers. Start some with {_RECIPE}."
    return (
        "no worker is running. Dask pauses one that nears its share of the memory, which is often "
        f"only 1 GiB. Start them with {_RECIPE}."
    )


def _finishing(client: "Client", futures: set[Any]) -> Iterator[Any]:
    """The futures as they finish. It warns if no worker is running, and in the end gives up."""
    from distributed import wait

    last_alive = time.monotonic()
    while futures:
        try:
            with client.as_current():
                done, futures = wait(futures, _LOOK_SECONDS, return_when="FIRST_COMPLETED")
        except TimeoutError:
            if reason := _why_idle(client):
                if time.monotonic() - last_alive > _IDLE_SECONDS:
                    raise _cluster_error(f"{reason} Then run the same command again.") from None
                warn(f"Waiting, because {reason}")
                continue
        else:
            yield from done
        last_alive = time.monotonic()


def run_on_cluster(client: "Client", tasks: list[Task]) -> Iterator[FinishedTask]:
    """Yield the tasks' outcomes in the order in which they finish."""
    numbers = {client.submit(run_task, task, pure=False): k for k, task in enumerate(tasks)}
    for future in _finishing(client, set(numbers)):
        try:
            outcomes = future.result()
        except InputError:
            raise
        except Exception as error:
            raise _cluster_error(
                f"the cluster failed ({type(error).__name__}: {error}). Check that every worker "
                "has this raysim, then run the same command again to resume."
            ) from error
        yield FinishedTask(numbers[future], outcomes)
