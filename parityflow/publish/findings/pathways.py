"""Why the TFR changed: childlessness, starting, spacing or stopping. It is an accounting, and the words say no more."""

from fractions import Fraction

import polars as pl

from parityflow.publish.findings.claims import Row, is_beyond_error, when
from parityflow.publish.words import listed

# What each part is called where it lowers the TFR, and where it raises it.
_WORDS = {
    "childlessness": ("more childlessness", "less childlessness"),
    "starting": ("later first births", "earlier first births"),
    "spacing": ("longer intervals", "shorter intervals"),
    "stopping": ("stopping sooner", "stopping later"),
}
_SHARES = {
    Fraction(1, 10): "a tenth",
    Fraction(1, 5): "a fifth",
    Fraction(1, 4): "a quarter",
    Fraction(1, 3): "a third",
    Fraction(2, 5): "two fifths",
    Fraction(1, 2): "half",
    Fraction(3, 5): "three fifths",
    Fraction(2, 3): "two thirds",
    Fraction(3, 4): "three quarters",
    Fraction(4, 5): "four fifths",
    Fraction(9, 10): "nine tenths",
    Fraction(1): "all",
}
_MORE_THAN_ALL, _LEAST_SHARE = 1.05, 0.05


def causes(change: Row, parts: pl.DataFrame) -> list[str]:
    """Nothing, unless the change is sound and beyond sampling error, and so is some part of it."""
    if change["caution"] or not is_beyond_error(change):
        return []
    sizes = {row["code"]: row["value"] for row in parts.to_dicts() if is_beyond_error(row)}
    sizes = {part: size for part, size in sizes.items() if abs(size / change["value"]) >= _LEAST_SHARE}
    along = sorted((part for part in sizes if sizes[part] * change["value"] > 0), key=lambda part: -abs(sizes[part]))
    against = [part for part in sizes if part not in along]
    if not along:
        return []
    since = when(change["versus_period"])
    trend = f"{'fall' if change['value'] < 0 else 'rise'} since {since}"
    if not against and sum(sizes.values()) / change["value"] <= _MORE_THAN_ALL:
        first, *others = ((_share(sizes[part] / change["value"]), _named(part, sizes)) for part in along)
        rest = [f"{share} from {name}" for share, name in others]
        return [f"About {listed([f'{first[0]} of the {trend} came from {first[1]}', *rest])}."]
    # Shares of over the whole would mislead, so the parts are given in births.
    verb = "took {:.2f} off" if change["value"] < 0 else "added {:.2f} to"
    each = listed([f"{_named(part, sizes)} {verb.format(abs(sizes[part]))}" for part in along])
    return [f"Since {since}, {each} total fertility.", *_against(against, sizes)]


def _named(part: str, sizes: dict[str, float]) -> str:
    return _WORDS[part][sizes[part] > 0]


def _share(share: float) -> str:
    return _SHARES[min(_SHARES, key=lambda fraction: abs(fraction - share))]


def _against(parts: list[str], sizes: dict[str, float]) -> list[str]:
    """Those who start later also end later, and that is no less stopping."""
    said = []
    if "stopping" in parts and sizes["stopping"] * sizes.get("starting", 0) < 0:
        later, effect = ("later", "made up for") if sizes["stopping"] > 0 else ("earlier", "took back")
        said.append(f"Women who start {later} also end {later}, which {effect} {abs(sizes['stopping']):.2f}.")
        parts = [part for part in parts if part != "stopping"]
    each = [
        f"{_named(part, sizes)} {'added' if sizes[part] > 0 else 'took off'} {abs(sizes[part]):.2f}" for part in parts
    ]
    return [f"Against that, {listed(each)}.", *said] if each else said
