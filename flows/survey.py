"""The run, from a job's files to a published version."""

from parityflow.flows import mapping, pool, steps
from parityflow.flows.job import Job
from parityflow.flows.runtime.runner import Runner, progress
from parityflow.flows.scratch import Scratch
from parityflow.readers import cache
from parityflow.schemas.errors import about
from parityflow.schemas.inputs import Pool


def run_job(job: Job, runner: Runner) -> None:
    progress.info("Reading %s", job.label)
    staged = runner.call(steps.stage, job)
    with cache.scratch() as folder:
        if job.settings.min_women:
            staged = runner.call(steps.merge_groups, job, staged, folder)
        if isinstance(job.inputs, Pool):
            with about(job.label):
                surveys = [pool.estimate_pool(job, staged, folder, runner, estimate_survey)]
        else:
            if job.map:
                # A map that fits no group is refused before the estimates take their time.
                mapping.matched(job.map, staged)
            surveys = [Scratch(path, folder / str(number), job.settings) for number, path in enumerate(staged)]
            for survey in surveys:
                which = f", survey {survey.survey.label}" if surveys[1:] else ""
                with about(job.label + which):
                    estimate_survey(survey, runner, which)
        progress.info("Validating the tables, and publishing")
        for survey in surveys:
            runner.call(steps.validate, survey, runner.is_direct)
        runner.call(steps.publish, job, surveys, folder)


def estimate_survey(survey: Scratch, runner: Runner, which: str) -> None:
    """The steps of `transforms.estimate`, on parts of the women. Each leaves its result in the scratch folder."""
    parts = runner.call(steps.prepare, survey, runner.parts)
    progress.info("Coding status and interval, and tabulating%s", which)
    runner.map(steps.tabulate, survey, range(parts))
    runner.call(steps.add_up, survey, parts)
    if survey.settings.se != "none":
        progress.info("Estimating sampling errors%s", which)
        runner.map(steps.score_clusters, survey, range(parts))
    progress.info("Computing rates, ratios, TFRs and life tables%s", which)
    runner.call(steps.make_tables, survey, parts)
