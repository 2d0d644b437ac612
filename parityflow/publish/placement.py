"""How women were put in the areas of a map, in a reader's words."""

from collections.abc import Iterator

from parityflow.publish.views import Views
from parityflow.publish.words import listed
from parityflow.schemas.survey import AREA, FURTHEST_KM

_WAYS = {"coordinates": "the coordinates of their cluster", "names": "the name of their region"}


def placement(views: Views) -> Iterator[str]:
    surveys = [(survey.label, survey.placement) for survey in views.described.each_survey if survey.placement]
    if not surveys or not any(AREA in name.split("+") for name in views.dimensions):
        return
    used = {way: [str(label) for label, one in surveys if one.by == by] for by, way in _WAYS.items()}
    used = {way: labels for way, labels in used.items() if labels}
    ways = [f"by {way}" + (f" in {listed(labels)}" if len(used) > 1 else "") for way, labels in used.items()]
    yield f"Women were placed in {surveys[0][1].areas:,} areas {', and '.join(ways)}."
    if outside := sum(one.just_outside for _, one in surveys):
        yield f"The nearest area took {_count(outside, 'cluster')} that lay up to {FURTHEST_KM} km outside the map."
    if named := sum(one.by_name for _, one in surveys):
        yield f"The region's name placed {_count(named, 'cluster')} with no location."
    if unplaced := sum(one.unplaced_women for _, one in surveys):
        yield f"The total includes {_count(unplaced, 'woman', 'women')} who could not be placed."
    if _WAYS["coordinates"] in used:
        yield "Where coordinates were displaced for privacy, a cluster near a border may count in the wrong area."
    yield "A woman's past births count in the area where she lived at the interview."
    if views.estimates.filter(dimension=AREA, basis="smoothed").height:
        yield (
            "Neighbouring areas informed each other, by a share that was estimated, and any area with no women in "
            "the sample has its estimates from the others."
        )


def _count(number: int, one: str, several: str = "") -> str:
    return f"one {one}" if number == 1 else f"{number:,} {several or one + 's'}"
