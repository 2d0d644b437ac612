"""Which population a survey describes: a country, or a part of one."""

from dataclasses import replace
from pathlib import PurePosixPath
from typing import NamedTuple

from parityflow.flows.discovery import countries, place_names
from parityflow.flows.discovery.file_names import Clues, DhsName, dhs_facts, dhs_name, wfs_code
from parityflow.flows.discovery.found import Item
from parityflow.flows.discovery.place_names import Place, Reading
from parityflow.flows.job import Job
from parityflow.schemas.inputs import CountryKey

# The publisher's code already says whether such a survey is national.
_WITH_CODES = ("dhs", "ipums", "nsfg", "wfs")
_INDIA = "India"


class Placed(NamedTuple):
    place: Place
    doubt: str = ""
    """A sentence, if the place is a guess or there is none."""


def placed(item: Item, clues: Clues, usual: CountryKey) -> Item:
    """The survey with its place. `usual` has the keys of the folder's defaults, which those of its job override."""
    if facts := item.facts:
        regions = facts.groups.get("region", [[]])[0]
        clues = clues._replace(layout=facts.layout, label=facts.label, year=facts.year, regions=regions)
    place, doubt = place_of(clues, usual)
    if item.job.place or item.job.country:
        stated = stated_over(item.job, place)
        place, doubt = stated, doubt if stated == place and stated.part and not item.job.place else ""
    return replace(item, place=place, doubt=doubt, is_in_national_file=bool(_indian_state(clues)))


def stated_over(keys: CountryKey | Job, found: Place) -> Place:
    """A `place` is taken at its word. A `country` leaves a part of that country as it was found."""
    country = place_names.stated(keys.country) if keys.country else Place()
    if keys.place:
        place = place_names.stated(keys.place)
        within = country.country or (found.country if found.is_known else None)
        return place if place.is_known or place.country == within else Place(within, keys.place)
    return found if found.country == country.country and not country.part else country


def place_of(clues: Clues, usual: CountryKey) -> Placed:
    """Its country is the first that its data, its download's name, the defaults or its subfolders give."""
    if place := _by_dhs(clues):
        return _with_its_one_region(place, clues)
    inner = [*PurePosixPath(clues.member).parent.parts]
    names = [place_names.read(name) for name in [*clues.folders, _stem(clues.file), *inner]]
    own = len(clues.folders)
    # Whatever a MICS survey's archive is called, that is the only place where its country is written.
    downloads = [one for n, one in enumerate(names) if one.is_download or (clues.layout == "mics" and n >= own)]
    wfs = wfs_code(clues.member or clues.file) if clues.layout in ("wfs", None) else None
    by_default = stated_over(usual, Place()) if usual.country or usual.place else Place()
    country = (
        countries.in_data(clues.layout or "", clues.label)
        or (wfs and countries.of_wfs_code(wfs))
        or next((one.country for one in reversed(downloads) if one.country), None)
        or by_default.country
        or next((one.country for one in names[:own] if _is_sure(one)), None)
    )
    if by_default.part and by_default.country in (country, None):
        return Placed(Place(country, by_default.part))
    if not country:
        return _by_subfolder(clues)
    # Beside the publisher's name for the whole download, a name without the country tells only of a known part.
    is_named = any(one.country == country for one in downloads)
    for number, name in reversed(list(enumerate(names))):
        if (name.country or not is_named or name.known_part(country)) and (
            part := _part(name, country, clues, number != own)
        ):
            return part
    return _with_its_one_region(Place(country), clues)


def _is_sure(name: Reading) -> bool:
    """That it names its country, as Niger Delta does not."""
    return bool(name.country and (not name.rest or name.is_bracketed or name.known_part(name.country)))


def _part(name: Reading, country: str, clues: Clues, is_folder: bool) -> Placed | None:
    """A part that is pooled with its nation gives wrong figures, so where a name may mean one, it is taken to."""
    if name.country not in (country, None) or not name.rest:
        return None
    if known := name.known_part(country):
        return Placed(Place(country, known))
    is_published = name.is_download and clues.layout == "mics"
    if name.is_bracketed and is_published:
        return Placed(Place(country, name.rest))
    is_hinted = is_published or (is_folder and (name.ends_as_a_part or name.country))
    if name.is_bracketed or (is_hinted and clues.layout not in _WITH_CODES):
        doubt = f"By its name it covers a part of {country}; if not, rename it or give it a `place` in a survey file."
        return Placed(Place(country, name.rest), doubt)
    return None


def _by_subfolder(clues: Clues) -> Placed:
    """A subfolder may name a site, or only a batch of downloads, whose pool would describe nobody."""
    if name := next(filter(None, map(place_names.could_be_a_place, clues.folders)), None):
        doubt = f"'{name}' names a subfolder, and no known country: keep in it only surveys of one population."
        return Placed(Place(name), doubt)
    return Placed(Place(), "It has no country, and so no series: move it to a subfolder that is named for one.")


def _with_its_one_region(place: Place, clues: Clues) -> Placed:
    """An extract or a provincial survey can have lost the name that said so."""
    if place.part or len(clues.regions) != 1:
        return Placed(place)
    [region] = clues.regions
    name = place_names.read(region)
    if not name.rest or name.rest.casefold() in ("total", "country", "region"):
        return Placed(place)
    doubt = f"All its women are in the region '{region}'; if it is national, give it a `place` in a survey file."
    return Placed(Place(place.country, name.known_part(place.country or "") or region), doubt)


def _by_dhs(clues: Clues) -> Place | None:
    """Where a DHS name or code settles it, whatever the folders are called."""
    if clues.layout not in ("dhs", None):
        return None
    named, parts = _dhs_name(clues), dhs_facts()["parts"]
    if state := _indian_state(clues):
        return Place(_INDIA, state)
    in_data = countries.in_data("dhs", clues.label)
    by_name = named and (named.survey, named.country)
    # Renamed, the only survey of its phase is still told by v000.
    by_code = clues.label and (f"{clues.label.upper()}0", clues.label[:2].upper())
    if part := next((parts[key] for key in [*(by_name or ()), *(by_code or ())] if key in parts), None):
        return place_names.stated(part)
    return Place(in_data or countries.of_dhs_code(named.country)) if named else None


def _indian_state(clues: Clues) -> str | None:
    named, india = _dhs_name(clues), dhs_facts()["india"]
    if not named or named.country not in india["states"]:
        return None
    in_data = countries.in_data("dhs", clues.label)
    years = [own for version, own in india["rounds"].items() if named.version.startswith(version)]
    is_then = any(first <= (clues.year or 0) <= last for first, last in years)
    is_indian = in_data == _INDIA or not countries.is_dhs_code(named.country) or (is_then and not in_data)
    return str(india["states"][named.country]) if is_indian else None


def _dhs_name(clues: Clues) -> DhsName | None:
    return dhs_name(clues.member) or dhs_name(clues.file)


def _stem(file: str) -> str:
    return file.rpartition(".")[0] or file
