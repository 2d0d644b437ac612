"""The works that a methods paragraph can cite, as text and as BibTeX."""

from collections.abc import Sequence
from typing import NamedTuple

from parityflow.publish.described import Described


class Work(NamedTuple):
    authors: tuple[str, ...]
    """Each as `Family, Given`."""
    year: int
    title: str
    journal: str = ""
    volume: int = 0
    issue: int = 0
    pages: str = ""
    note: str = ""

    @property
    def cited(self) -> str:
        names = [author.split(",")[0] for author in self.authors]
        return f"{' and '.join(names) if len(names) < 3 else f'{names[0]} et al.'} {self.year}"


FEENEY_YU = Work(
    ("Feeney, Griffith", "Yu, Jingyuan"),
    1987,
    "Period parity progression measures of fertility in China",
    *("Population Studies", 41, 1, "77-102"),
)
BONGAARTS_FEENEY = Work(
    ("Bongaarts, John", "Feeney, Griffith"),
    1998,
    "On the quantum and tempo of fertility",
    *("Population and Development Review", 24, 2, "271-291"),
)
HORIUCHI = Work(
    ("Horiuchi, Shiro", "Wilmoth, John R.", "Pletcher, Scott D."),
    2008,
    "A decomposition method based on a model of continuous change",
    *("Demography", 45, 4, "785-801"),
)
MCDONALD = Work(
    ("McDonald, Peter",),
    1984,
    "Nuptiality and completed fertility: a study of starting, stopping and spacing behaviour",
    note="World Fertility Survey Comparative Studies 35",
)
RETHERFORD = Work(
    ("Retherford, Robert D.", "Ogawa, Naohiro", "Matsukura, Rikiya", "Eini-Zinab, Hassan"),
    2010,
    "Multivariate analysis of parity progression-based measures of the total fertility rate and its components",
    *("Demography", 47, 1, "97-124"),
)


def software(described: Described) -> Work:
    """Dated by the run, since a manifest does not say when its release was made."""
    title = "parityflow: period parity progression ratios and total fertility from birth-history surveys"
    note = f"Software, version {described.product.version}"
    return Work(("The parityflow contributors",), int(described.created[:4]), title, note=note)


def as_text(work: Work) -> str:
    pages = work.pages.replace("-", "\N{EN DASH}")
    where = f"{work.journal} {work.volume}({work.issue}): {pages}" if work.journal else work.note
    *first, last = work.authors
    return f"{'; '.join(first)}{' and ' * bool(first)}{last} ({work.year}). {work.title}. {where}."


def as_bibtex(works: Sequence[Work]) -> str:
    return "\n".join(map(_entry, works))


def _entry(work: Work) -> str:
    fields = {
        # Braces keep a body's name from being split, and a title's capitals from being lowered.
        "author": " and ".join(name if "," in name else f"{{{name}}}" for name in work.authors),
        "title": f"{{{work.title}}}",
        "journal": work.journal,
        "year": work.year,
        "volume": work.volume,
        "number": work.issue,
        "pages": work.pages.replace("-", "--"),
        "note": work.note,
    }
    key = f"{work.authors[0].split(',')[0].lower()}{work.year}" if "," in work.authors[0] else "parityflow"
    lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items() if value)
    return f"@{'article' if work.journal else 'misc'}{{{key},\n{lines}}}\n"
