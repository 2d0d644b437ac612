"""The method again, slowly: follow each woman through each year. It shares no code with the product.

A date is None (did not happen), "NS", or (year, month) with month None for a bare year. In a panel, a
woman also has `observed_from` and `observed_to`.
"""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import takewhile
from statistics import median

BIRTHS = [f"{i}_to_{i + 1}" for i in range(1, 8)]
OWN_BIRTH = ("birth_to_marriage", "0_to_1")


def month(date):
    return date[0] * 12 + (date[1] or 7)


def earlier(one, other):
    return one < other if one[1] and other[1] else one[0] < other[0]


def kept(women):
    panel = "observed_to" in women[0]
    women = [
        w for w in (map(as_last_seen, women) if panel else women) if w["weight"] and isinstance(w["interviewed"], tuple)
    ]
    if panel:
        return women
    middle = median(month(w["interviewed"]) for w in women)
    return [w for w in women if abs(month(w["interviewed"]) - middle) <= 60]


def as_last_seen(woman):
    """What came after `observed_to` has not happened."""
    left = woman["observed_to"]
    if left is None:
        return woman

    def late(date):
        return isinstance(date, tuple) and earlier(left, date)

    births = list(takewhile(lambda date: not late(date), history(woman)))
    seen = woman["interviewed"]
    end = seen if isinstance(seen, tuple) and earlier(seen, left) else left
    married = None if late(woman["married"]) else woman["married"]
    return woman | {"interviewed": end, "married": married, "births": births, "children": None}


def whole_years(woman):
    start = woman["observed_from"]
    return (start[0] + (start[1] != 1) if start else -math.inf), woman["interviewed"][0] - 1


def rates_by_age(women, first_year, last_year):
    """Weighted births and years lived by age group, in the months that each woman is observed."""
    births, exposure = defaultdict(Fraction), defaultdict(Fraction)
    for woman in (w for w in kept(women) if isinstance(stated(w, w["born"]), tuple)):
        start, end = woman["observed_from"] or (0, 1), woman["interviewed"]
        dated = [month(date) for date in history(woman) if isinstance(stated(woman, date), tuple)]
        opens = month(start if start[1] else (start[0] + 1, 1))
        for now in range(
            max(opens, month((first_year, 1))), min(month((end[0], end[1] or 1)), month((last_year + 1, 1)))
        ):
            if 15 <= (age := (now - month(woman["born"])) // 60 * 5) < 50:
                exposure[age] += Fraction(woman["weight"]) / 12
                births[age] += Fraction(woman["weight"]) * dated.count(now)
    return births, exposure


def stated(woman, date):
    return "NS" if isinstance(date, tuple) and earlier(woman["interviewed"], date) else date


def history(woman):
    births = list(woman["births"])
    while births and births[-1] is None:
        births.pop()
    births += [None] * ((woman["children"] or 0) - len(births))
    return [date or "NS" for date in births]


def pairs(woman, marriages):
    births = [stated(woman, date) for date in history(woman)]
    count = len(births)
    births += [None] * 9
    born, married = stated(woman, woman["born"] or "NS"), stated(woman, woman["married"])
    if marriages:
        yield "birth_to_marriage", born, married
        yield "marriage_to_1", married, births[0]
    yield "0_to_1", born, births[0]
    for i, name in enumerate(BIRTHS):
        yield name, births[i], births[i + 1]
    for i in range(7, count):
        yield "8plus_to_next", births[i], births[i + 1]


def status(a, b):
    if a is None:
        return 5
    if "NS" in (a, b):
        return 4
    if b is None:
        return 2
    return 3 if earlier(b, a) else 1


def tables(women, clock, period, first_year, max_duration, max_entry_age, last_year=None):
    """Each table as a dict from its keys to its values."""
    women = kept(women)
    marriages = any(isinstance(w["married"], tuple) for w in women)

    def year(woman, date):
        return date[0] if clock == "calendar" else (month(date) - month(woman["interviewed"])) // 12

    panel = "observed_to" in women[0]
    last = min(year(w, w["interviewed"]) for w in women) - 1

    def years_of(woman):
        return whole_years(woman) if panel else (-math.inf, last)

    def groups_of(woman):
        return [("all", "all"), ("region", woman["region"] or "not stated")]

    def oldest_born(some):
        born = sorted((year(w, w["born"]) for w in some if isinstance(stated(w, w["born"]), tuple)), reverse=True)
        return born[math.ceil(Fraction(99, 100) * len(born)) - 1] if born else None

    def oldest_age(group, now):
        born = oldest_born(w for w in women if group in groups_of(w) and years_of(w)[0] <= now <= years_of(w)[1])
        return None if born is None else max(now - born - 1, 0)

    half = sorted((years_of(w)[1] for w in women), reverse=True)[(len(women) - 1) // 2]
    earliest = min(year(w, w["born"]) for w in women if isinstance(stated(w, w["born"]), tuple))
    first = max(first_year, earliest) if first_year else min(oldest_born(women) + 31, half + 1 - min(period))
    periods = [(end - n + 1, end) for n in period for end in range(last_year or half, first + n - 2, -n)]

    edits, entries, exits, late_entries, withdrawals, at_risk, events = (defaultdict(list) for _ in range(7))
    groups = set()
    for woman in women:
        weight, (since, until) = Fraction(woman["weight"]), years_of(woman)
        for group in groups_of(woman):
            groups.add(group)
            for name, a, b in pairs(woman, marriages):
                code = status(a, b)
                edits[*group, name, code].append(weight)
                if code > 2 or year(woman, a) > until:
                    continue
                if max_entry_age and name not in OWN_BIRTH:
                    own = stated(woman, woman["born"] or "NS")
                    if own == "NS" or (month(a) - month(own)) // 12 >= max_entry_age:
                        continue
                start = year(woman, a)
                end = max(start, year(woman, b)) if code == 1 else math.inf
                if start >= since:
                    entries[*group, name, start].append(weight)
                elif since <= min(end, until):
                    late_entries[*group, name, start, since - start].append(weight)
                if since <= end <= until:
                    exits[*group, name, start, end - start].append(weight)
                elif panel and since <= until < min(end, max(last for _, last in periods)):
                    withdrawals[*group, name, start, until + 1 - start].append(weight)
                for now in range(
                    max(start, since), min(end, until, start + (50 if name in OWN_BIRTH else max_duration)) + 1
                ):
                    for span in periods:
                        if span[0] <= now <= span[1]:
                            at_risk[*group, name, *span, now - start].append(weight)
                            if now == end:
                                events[*group, name, *span, now - start].append(weight)

    rates, cells = {}, defaultdict(list)
    for key, weights in at_risk.items():
        q = sum(events[key]) / sum(weights)
        rates[key] = {"at_risk": sum(weights), "events": sum(events[key]), "q": q, "women": len(weights)}
        cells[key[:-1]].append((q, len(weights)))

    names = [*["birth_to_marriage", "marriage_to_1"] * marriages, "0_to_1", *BIRTHS, "8plus_to_next"]
    pprs, components, tfr = {}, {}, {}
    for group in groups:
        for span in periods:
            of_all, own = oldest_age(("all", "all"), span[0]), oldest_age(group, span[0])
            flags = {"oldest_age": own if own is not None and own <= of_all - 5 else of_all}
            # Other rules can set the flag too, and are tested on larger samples.
            flags |= {"truncated": True} if flags["oldest_age"] < 40 else {}
            p, small = {}, {}
            for name in names:
                found = cells[*group, name, *span]
                exposure = sum(n for _, n in found)
                p[name] = 1 - math.prod(1 - q for q, _ in found) if found else None
                small[name] = exposure < 125 or any(q == 1 and n < 5 for q, n in found)
                pprs[*group, name, *span] = {"ppr": p[name], "woman_years": exposure, "small": small[name], **flags}
            shares = chain(p["0_to_1"], p)
            for order in range(1, 9):
                components[*group, *span, order] = {"multiplicative": (shares + [None] * 8)[order - 1]}
            for method, total in totals(p, of_all < 40, marriages).items():
                tfr[*group, method, *span] = {"tfr": total, "small": small["0_to_1"] or small["1_to_2"], **flags}
                tfr[*group, method, *span]["fragile"] = total is not None and fragile(method, total, p, small)

    def summed(table):
        return {key: {"women": len(weights), "weight": sum(weights)} for key, weights in table.items()}

    counts = {"edits": summed(edits), "entries": summed(entries), "exits": summed(exits)}
    counts |= {"late_entries": summed(late_entries), "withdrawals": summed(withdrawals)}
    return counts | {"rates": rates, "pprs": pprs, "components": components, "tfr": tfr}


def chain(first, p):
    shares = []
    for ratio in [first, *(p[name] for name in BIRTHS)]:
        if ratio is None:
            break
        shares.append(ratio * (shares[-1] if shares else 1))
    return shares


def totals(p, truncated, marriages):
    def total(first):
        return None if first is None else sum(chain(first, p))

    shares, later = chain(p["0_to_1"], p), p["8plus_to_next"]
    found = {"parity": total(p["0_to_1"]), "parity_open": None}
    if shares and later != 1 and not truncated:
        found["parity_open"] = sum(shares) + (shares[7] * later / (1 - later) if len(shares) == 8 and later else 0)
    if marriages:
        route = p["birth_to_marriage"], p["marriage_to_1"]
        found["parity_via_marriage"] = None if None in route else total(route[0] * route[1])
        found["parity_marital"] = total(route[1])
    return found


def fragile(method, total, p, small):
    route = {"parity_via_marriage": ["birth_to_marriage", "marriage_to_1"], "parity_marital": ["marriage_to_1"]}
    shares = chain(math.prod(p[name] for name in route.get(method, ["0_to_1"])), p)
    thin_tail = method == "parity_open" and total - sum(shares) > total / (10 if small["8plus_to_next"] else 4)
    return (len(shares) < 8 and shares[-1] > 0.1) or thin_tail or any(small[name] for name in route.get(method, []))
