"""Fixed-width layouts and value labels from a Stata do-file, SPSS syntax or a DDI codebook."""

from dataclasses import replace
from xml.etree import ElementTree

from parityflow.readers.formats.fields import Dictionary, Field, Labels
from parityflow.readers.formats.programs import do_file, spss_syntax
from parityflow.schemas.errors import InputError


def read(text: str) -> Dictionary:
    """It has no fields if the text places no variables."""
    if text.lstrip().startswith("<"):
        return Dictionary(_ddi_fields(text))
    dictionary = spss_syntax.read(text)
    return labelled(dictionary if dictionary.fields else do_file.read(text), text)


def value_labels(text: str, placed: Dictionary | None = None) -> Labels:
    return spss_syntax.value_labels(text, placed) or do_file.value_labels(text)


def labelled(dictionary: Dictionary, program: str) -> Dictionary:
    labels = value_labels(program, dictionary)

    def own(field: Field) -> dict[int, str]:
        return labels.get(field.name.casefold()) or labels.get((field.first_name or "").casefold(), {})

    return replace(dictionary, fields=[replace(one, labels=own(one) | one.labels) for one in dictionary.fields])


def _ddi_fields(text: str) -> list[Field]:
    try:
        codebook = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError:
        raise InputError("not a whole XML codebook. Download it again.") from None
    if codebook.find(".//{*}fileStrc[@type='hierarchical']") is not None:
        raise InputError("it describes a hierarchical extract. Ask for a rectangular one.")
    placed = []
    for variable in codebook.iterfind(".//{*}var"):
        if (location := variable.find("{*}location[@StartPos]")) is None:
            continue
        name = variable.get("name") or variable.get("ID", "")
        try:
            start = int(location.attrib["StartPos"]) - 1
            width = int(location.get("width") or int(location.get("EndPos", "")) - start)
            decimals = int(variable.get("dcml") or 0)
        except ValueError:
            raise InputError(f"it gives '{name}' no columns. Correct that entry.") from None
        categories = (
            (category.findtext("{*}catValu", "").strip(), category.findtext("{*}labl", "").strip())
            for category in variable.iterfind("{*}catgry")
        )
        labels = {int(code): label for code, label in categories if code.isdecimal() and label}
        is_text = variable.find("{*}varFormat[@type='character']") is not None
        placed.append(Field(name, start, width, decimals, is_text, labels))
    return placed
