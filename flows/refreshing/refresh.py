"""A refresh, stage by stage. Each takes what earlier ones returned, and changes none of it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from parityflow.flows.discovery.found import Found, Item
from parityflow.flows.discovery.search import search
from parityflow.flows.outcome import Outcome, failure
from parityflow.flows.refreshing import accounting, holding, listing, naming, series, survey_files
from parityflow.flows.refreshing.folder import Folder, nothing_in
from parityflow.flows.refreshing.ledger import Ledger, Refreshed, ledgers_of, write
from parityflow.flows.refreshing.workers import Workers
from parityflow.publish.catalog.rows import CATALOG

Announce = Callable[[Outcome], object]


def refresh_folder(folder: Folder, workers: Workers, announce: Announce = lambda outcome: None) -> list[Outcome]:
    """An outcome for each survey, each series and each file that neither uses. `announce` hears of each in turn."""
    written = survey_files.described(folder, workers)
    found = Found(unused=folder.unused) + written + search(folder, written, workers)
    ledgers = ledgers_of(folder, found)
    if folder.is_empty and not ledgers[0].entries:
        raise nothing_in(folder)
    found = naming.identified(found, ledgers[0])
    found = holding.held_back(found, ledgers[0], folder)
    done = survey_files.placed(_estimated(found.items, workers, announce), folder, workers)

    outcomes: list[Outcome] = []
    for ledger in ledgers:
        surveys = accounting.accounted_for(done, found, ledger, folder)
        planned = series.series_of(surveys, ledger, folder, workers)
        pooled = series.accounted_for(_estimated(planned.items, workers, announce), planned, surveys, ledger, folder)
        outcomes += _recorded(listing.listed([*surveys, *pooled], ledger, folder), ledger, workers, announce)
    return outcomes + _passed_over(found, outcomes, folder, announce)


def _estimated(items: Sequence[Item], workers: Workers, announce: Announce) -> list[tuple[Item, Outcome]]:
    done = []
    listed = [replace(item, job=item.job.model_copy(update={"is_catalogued": True})) for item in items]
    for item, outcome in zip(items, workers.estimate(listed), strict=True):
        announce(outcome)
        done.append((item, outcome))
    return done


def _recorded(listed: Sequence[Refreshed], ledger: Ledger, workers: Workers, announce: Announce) -> Iterator[Outcome]:
    for one in listed:
        if one.has_failed and not one.item:
            announce(one.outcome)
    yield from (one.outcome for one in listed if listing.is_news(one, ledger))
    if listed or ledger.has_rows:
        catalog = str(ledger.out / CATALOG)
        if isinstance(error := workers.attempt(catalog, write, ledger, [one.entry for one in listed]), Exception):
            yield failure(catalog, error)


def _passed_over(found: Found, others: Sequence[Outcome], folder: Folder, announce: Announce) -> list[Outcome]:
    """A file that explains why a survey has failed, or is removed, has been told of already."""
    told = {outcome.label for outcome in others}
    outcomes = [one.outcome for one in found.unused if not one.has_failed and one.outcome.label not in told]
    # A search passes over too many to tell of each.
    for outcome in () if folder.searched else outcomes:
        announce(outcome)
    return outcomes
