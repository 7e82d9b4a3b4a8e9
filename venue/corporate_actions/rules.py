from collections.abc import Mapping

from venue.listings.rules import ActionKind
from venue.refusals import Invalid

TERMS: dict[str, tuple[str, ...]] = {
    ActionKind.SPLIT: ("new_shares", "old_shares"),
    ActionKind.CASH_DIVIDEND: ("amount",),
    ActionKind.TICKER_CHANGE: ("new_symbol",),
    ActionKind.DELISTING: (),
}
ALL_TERMS = [name for names in TERMS.values() for name in names]


def check_terms(kind: str, given: Mapping[str, object]) -> None:
    """Each kind takes its own terms, and no other kind's."""
    in_words = kind.replace("_", " ")
    for name in ALL_TERMS:
        if name in TERMS[kind] and not given.get(name):
            raise Invalid("required", f"A {in_words} needs {name}.", rule="G16", field=name)
        if name not in TERMS[kind] and given.get(name):
            raise Invalid("conflicting_options", f"A {in_words} has no {name}.", rule="G16", field=name)
    if kind == ActionKind.SPLIT and given["new_shares"] == given["old_shares"]:
        raise Invalid("invalid", "A split changes the number of shares.", rule="G16", field="new_shares")
