"""Running a study."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from os import PathLike
from typing import Any

from psdash.core.analysis.baseline import BASELINE
from psdash.core.analysis.study.plan import Plan
from psdash.core.analysis.study.replicate import failure, run_trial
from psdash.core.analysis.study.result import Study
from psdash.core.analysis.study.scenario_from_fit import method_from_fit, scenario_from_fit, scenario_notes
from psdash.core.analysis.study.study_file import StudyFile, read_study
from psdash.core.executors import as_they_end, chosen_executor
from psdash.core.methods.robust import ROBUST
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.progress_bar import ShowProgress, progress_bar
from psdash.core.simulation.scenario import Scenario
from psdash.core.simulation.simulate import draw_survey


def study(
    methods: Any = None,
    surveys: int = 100,
    *,
    like: Fit | None = None,
    settings: Mapping[str, Any] | None = None,
    check_model: bool = False,
    seed: int = 0,
    path: str | PathLike[str] | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: ShowProgress = None,
    **scenario: Any,
) -> Study:
    """Simulate many surveys, fit each by several methods, and score the fits against the truth.

    Further keywords are those of `psdash.simulate`. The result does not depend on where the fits run.

    Parameters
    ----------
    methods
        Names; or a dict from labels to settings, such as {"coarse": {"method": "laplace", "grid": 10}}. By default,
        `robust`, or the method and settings of `like`; and kriging.
    like
        A fit, whose region, number of sites and estimates become the truth, unless a keyword says otherwise.
    settings
        For each method that has them.
    check_model
        Make the checks of the model too, so that `warned` counts them.
    path
        A .jsonl file that gets each fit's scores as they arrive. If it holds this study, only the fits that it lacks
        or that failed are run. Surveys and methods can be added.
    executor, scheduler, workers
        Any `concurrent.futures` executor; or the address of a Dask scheduler; or a number of local processes, which
        by default is one for each core.
    """
    if methods is None:
        methods = [ROBUST.name, BASELINE] if like is None else {like.method: method_from_fit(like), BASELINE: {}}
    truth = Scenario.checked(scenario if like is None else _overridden(scenario_from_fit(like), scenario))
    notes = [] if like is None else scenario_notes(like)
    plan = Plan.checked(truth, methods, settings, surveys, seed, check_model=bool(check_model), notes=notes)
    draw_survey(truth, plan.seed_of(0))  # so that what cannot be simulated is refused once, and not in every fit
    with chosen_executor(executor, scheduler, workers) as chosen, progress_bar("Study", progress) as report:
        journal = None if path is None else StudyFile(path, plan)
        return run_study(plan, chosen, journal, lambda so_far: report(len(so_far.records) / plan.size, so_far.status))


def _overridden(options: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Another covariance does not inherit the fit's smoothness."""
    return options | ({"kappa": None} if "covariance" in given else {}) | dict(given)


def run_study(plan: Plan, executor: Executor, journal: StudyFile | None, report: Callable[[Study], None]) -> Study:
    """`report` gets the study so far, several times a second, and may raise to stop it."""
    records = [each for each in journal.kept if "error" not in each] if journal else []
    done, so_far = {(each["survey"], each["method"]) for each in records}, Study(plan, tuple(records))
    trials = (trial for trial in plan.trials() if (trial.number, trial.label) not in done)

    def tick() -> None:
        nonlocal so_far
        report(so_far := so_far if len(so_far.records) == len(records) else Study(plan, tuple(records)))

    tick()
    with closing(as_they_end(executor, run_trial, trials, tick)) as ended:
        for trial, future in ended:
            records.append(failure(trial, error) if (error := future.exception()) else future.result())
            if journal:
                journal.add(records[-1])
    return Study(plan, tuple(records))


def load_study(path: str | PathLike[str]) -> Study:
    """Opens a study, finished or not, from the `path` of `psdash.study` or from `Study.save`."""
    return Study(*read_study(path))
