"""A refresh: the surveys, then each country's series, then the catalogue of each output folder."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from parityflow.flows.discovery.search import search
from parityflow.flows.outcome import Outcome, carry_out, failure
from parityflow.flows.refreshing import survey_files
from parityflow.flows.refreshing.changes import large_change
from parityflow.flows.refreshing.folder import Folder
from parityflow.flows.refreshing.item import Item
from parityflow.flows.refreshing.ledger import Ledger
from parityflow.flows.refreshing.naming import give_names
from parityflow.flows.refreshing.series import series_of
from parityflow.flows.refreshing.workers import Workers
from parityflow.flows.runtime.runner import Runner
from parityflow.publish.catalog.rows import CATALOG
from parityflow.publish.result import Result
from parityflow.schemas.inputs import Pool

Announce = Callable[[Outcome], object]


def refresh_folder(folder: Folder, workers: Workers, announce: Announce = lambda outcome: None) -> list[Outcome]:
    """An outcome for each survey, each series and each file that neither uses. `announce` hears of each run."""
    items, outcomes = survey_files.written_items(folder), list(folder.settled)
    for outcome in () if folder.searched else outcomes:
        announce(outcome)
    places = {path.resolve(): path for path in [*(item.out for item in items), folder.out]}
    ledgers = {place: Ledger(path, folder) for place, path in places.items()}
    if folder.searched:
        for item in items:
            # One that cannot be read fails in its own turn.
            workers.attempt(item.label, partial(survey_files.examine, item, folder))
        found, unused = search(folder, items, workers)
        ledger, readable = ledgers[folder.out.resolve()], [item for item in found if item.job]
        give_names(readable, ledger.before, [*ledger.taken, *(item.name for item in items)], folder.out)
        broken = [item.source for item in found if item.has_failed]
        broken += [outcome.label for outcome in unused if outcome.state == "failed"]
        waiting = ledger.standing_in(readable, broken)
        outcomes += [*unused, *waiting.values()]
        items += [item for item in found if item not in waiting]
    _run(items, folder, workers, announce)
    # A file or subfolder that cannot be read may be, or hold, a survey.
    items += [Item(one.label, one.label, folder.out, outcome=one) for one in outcomes if one.state == "failed"]
    outcomes = [outcome for outcome in outcomes if outcome.state != "failed"]
    for place, ledger in ledgers.items():
        done = [item for item in items if item.out.resolve() == place and not item.has_failed]
        failed = [item for item in items if item.has_failed and (item.out.resolve() == place or not item.name)]
        own = [*done, *ledger.identified([replace(one, out=places[one.out.resolve()]) for one in failed], done)]
        _give_countries(own, folder, workers)
        series = list(
            series_of(_for_series(own, folder), ledger.before, _names(own, ledger), folder.defaults, ledger.out)
        )
        _run(series, folder, workers, announce)
        _mark_members(own, series, ledger)
        outcomes += _recorded([*own, *series], ledger, workers)
    return outcomes


def _run(items: Sequence[Item], folder: Folder, workers: Workers, announce: Announce) -> None:
    def work(item: Item, runner: Runner) -> Outcome:
        # Planned here, so that another try reads the files afresh.
        item.job = survey_files.planned(item, folder) if item.survey_file else item.job
        assert item.job
        return carry_out(item.job, item.label, runner)

    def outcome_of(item: Item) -> Outcome:
        if item.outcome:
            return item.outcome
        if item.job and item.job.version.exists():
            found = workers.attempt(item.label, partial(work, item, Runner()))
        else:
            found = workers.as_task(item.label, partial(work, item, workers.runner))
        if isinstance(found, Exception):
            return failure(item.label, found, item.survey_file)
        if item.survey_file and item.job:
            used = (folder.label(file.path) for file in item.job.inputs.files.values())
            item.files = tuple(dict.fromkeys([*item.files, *used]))
        return replace(found, reason=" ".join(item.remarks))

    for item, outcome in zip(items, workers.each(outcome_of, items), strict=True):
        item.outcome = outcome
        announce(outcome)


def _give_countries(items: Sequence[Item], folder: Folder, workers: Workers) -> None:
    """To the survey files, whose versions now say what they hold. A pool has the country of its members."""
    written = [item for item in items if item.survey_file and item.job and not item.has_failed]
    for item in written:
        item.country = survey_files.country_as_published(item, folder)
        if not item.facts and item in _for_series([item], folder):
            workers.attempt(item.label, partial(survey_files.examine, item, folder))
    by_source = {item.job.inputs.hashes.get("source"): item.country for item in items if item.job}
    for item in written:
        if item.job and isinstance(item.job.inputs, Pool) and not item.country:
            theirs = {by_source.get(member.inputs.source.sha256) for member in item.job.inputs.members.values()}
            item.country = theirs.pop() if len(theirs) == 1 else None


def _for_series(items: Sequence[Item], folder: Folder) -> list[Item]:
    """A folder that is not searched gets a series only where its files name the country."""
    everyone = folder.searched or folder.defaults.folder.country
    return [item for item in items if everyone or item.has_failed or (item.job and item.job.country)]


def _names(items: Sequence[Item], ledger: Ledger) -> list[str]:
    return [*ledger.taken, *(item.name for item in items)]


def _mark_members(items: Sequence[Item], series: Sequence[Item], ledger: Ledger) -> None:
    """By what each series' latest version holds, which after a failure is what it held before."""
    holder: dict[str, str] = {}
    for one in [*(item for item in items if item.kind == "series"), *series]:
        if one.job and not one.has_failed:
            holder |= dict.fromkeys(Result(one.job.version).manifest["settings"]["pool"], one.name)
        else:
            holder |= {row.name: one.name for row in ledger.before if row.series == one.name}
    for item in items:
        item.series = holder.get(item.name)


def _recorded(items: Sequence[Item], ledger: Ledger, workers: Workers) -> list[Outcome]:
    """Write the catalogue, and say how each of its rows has fared since the last one."""
    before = {row.name: row for row in ledger.before}
    outcomes = []
    for item in items:
        assert item.outcome
        old, new = before[item.name].version if item.name in before else None, item.outcome.version
        change = large_change(new.with_name(old), new) if old and new and old != new.name else ""
        outcomes.append(replace(item.outcome, name=item.name, files=item.files, change=change))
    outcomes += [
        Outcome(row.source or row.name, "removed", reason=row.reason or "", name=row.name)
        for row in ledger.removed(items)
        if before[row.name].status != "removed"
    ]
    if items or ledger.before:
        catalog = str(Path(ledger.out, CATALOG))
        if isinstance(error := workers.attempt(catalog, partial(ledger.write, items)), Exception):
            outcomes.append(failure(catalog, error))
    return outcomes
