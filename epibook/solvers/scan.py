"""Solve one problem, or simulate one model, for each row of a table."""

import inspect
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import partial
from typing import Any

import pandas as pd
from joblib import cpu_count
from tqdm import tqdm

from ..common.arguments import checked
from ..common.inputs import Values, as_frame, is_function, keyed, parameter_values
from ..common.starts import Start
from ..control import ControlProblem
from ..model import Model
from .backends.runner import cancel_on
from .setting import setting
from .simulate import simulate
from .solve import solve

_OUTCOME = ("cost", "converged", "status", "message")


@checked
def scan(
    problem: ControlProblem | Model,
    table: Any,
    values: Values,
    start: Values,
    horizon: float,
    *,
    measures: Mapping[str, Callable[[Any], Any]] | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Solve `problem` for each row of `table`, on all the cores that it may use.

    `table` is a DataFrame, or a dict of columns. A column is named for a parameter, a state
    (its start) or "horizon", and overrides `values`, `start` or `horizon`. The result is the
    table with `cost`, `converged`, `status` and `message` added, and a column for each of
    `measures`, a function of the solution. A row that fails says why, and its cost and
    measures are NaN; the other rows are kept. `options` go to `solve`.

    A plain `Model` is simulated, and `steps` is its only option. Its rows get `status` ("simulated"
    or "error") and `message`. With no `measures`, they get each state's end, as "final S".

    `executor` is any `concurrent.futures.Executor`, such as Dask's `client.get_executor()`.
    The default is threads, as the solver runs outside the interpreter's lock.

    >>> found = scan(problem, {c: [0.1, -1]}, values, start, 100, progress=False,
    ...              measures={"peak": lambda best: best.peak(I)[1]})
    >>> list(found.status)
    ['converged', 'error']
    """
    simulated = isinstance(problem, Model)
    if not simulated and not isinstance(problem, ControlProblem):
        raise ValueError(f"problem must be a ControlProblem or a Model, not {problem!r}.")
    posed = ControlProblem(problem, {}) if isinstance(problem, Model) else problem
    frame, states = as_frame(table), posed.model.states
    begin = Start(start, states, (*posed.parameters, *posed.controls))
    parameters, outcome = (*posed.parameters, *begin.own), _OUTCOME[2:] if simulated else _OUTCOME
    if simulated and measures is None:
        measures = {f"final {x}": partial(_final, x) for x in states}
    measures = measures or {}
    if not all(map(callable, measures.values())):
        raise ValueError("measures must map each name to a function of the solution.")
    columns = keyed({c: c for c in frame if c != "horizon"}, (*parameters, *states), "table")
    if clash := {*outcome} & {*frame, *measures} | {*frame} & {*measures}:
        raise ValueError(f"The result would have two columns named {clash}. Rename one.")
    values, start = parameter_values(values, (*parameters, *posed.controls), states), begin.given
    jobs = [
        (
            values | {x: row[c] for x, c in columns.items() if x in parameters},
            start | {x: row[c] for x, c in columns.items() if x in states},
            row.get("horizon", horizon),
        )
        for row in frame.to_dict("records")
    ]
    _require_a_sound_row(posed, jobs, options, simulated)
    cores = 1 if simulated else cpu_count()  # SciPy's integrator keeps the interpreter's lock
    size = max(1, min(25, len(jobs) // (8 * cores)))
    options = options if simulated else options | {"warn": False}
    work = partial(_solve_rows, problem, measures, options)
    rows: list[dict[str, Any]] = [{}] * len(jobs)
    with ExitStack() as stack:
        ended = threading.Event()
        pool = executor or stack.enter_context(ThreadPoolExecutor(cores, "", cancel_on, (ended,)))
        stack.callback(ended.set)
        bar = stack.enter_context(tqdm(total=len(jobs), disable=not progress, file=sys.stderr))
        futures = {pool.submit(work, jobs[i : i + size]): i for i in range(0, len(jobs), size)}
        stack.callback(lambda: [future.cancel() for future in futures])
        for future in _as_they_end(futures):
            i = futures[future]
            done = len(jobs[i : i + size])
            error = future.exception()
            rows[i : i + size] = [_failure(error)] * done if error else future.result()
            bar.update(done)
    results = pd.DataFrame(rows, index=frame.index, columns=[*outcome, *measures])
    return pd.concat([frame, results], axis=1)


def _final(state: Any, run: Any) -> float:
    return run[state][-1]


def _require_a_sound_row(
    problem: ControlProblem, jobs: list, options: dict, simulated: bool
) -> None:
    """A mistake that every row shares is the caller's, and is raised rather than tabulated."""
    known = {"steps"} if simulated else set(inspect.signature(solve).parameters)
    if unknown := set(options) - (known - {"problem", "values", "start", "horizon"}):
        raise ValueError(f"{'simulate' if simulated else 'solve'} takes no option {unknown}.")
    for job in jobs:
        values = {p: 0 if simulated and is_function(v) else v for p, v in job[0].items()}
        try:
            setting(problem, values, job[1], job[2], options.get("hold"), options.get("free"))
            break
        except ValueError:
            if job is jobs[-1]:
                raise


def _as_they_end(futures: Iterable[Future]) -> Iterator[Future]:
    """As `as_completed`, in short waits: on Windows, Ctrl-C cannot break into a long one."""
    pending = set(futures)
    while pending:
        done, pending = wait(pending, 0.2, FIRST_COMPLETED)
        yield from done


def _failure(error: BaseException) -> dict[str, Any]:
    message = f"{type(error).__name__}: {error}"
    return {"cost": float("nan"), "converged": False, "status": "error", "message": message}


def _solve_rows(
    problem: ControlProblem | Model, measures: Mapping, options: dict, jobs: list
) -> list[dict]:
    rows = []
    for job in jobs:
        try:
            run: Any
            row: dict[str, Any]
            if isinstance(problem, Model):
                run = simulate(problem, *job, **options)
                row = {"status": "simulated", "message": ""}
            else:
                run = solve(problem, *job, **options)
                row = {name: getattr(run, name) for name in _OUTCOME}
            if row["status"] in ("simulated", "converged", "fixed point"):
                row |= {name: measure(run) for name, measure in measures.items()}
            else:
                row["cost"] = float("nan")
        except Exception as error:
            row = _failure(error)
        rows.append(row)
    return rows
