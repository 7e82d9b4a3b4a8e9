"""B2: groups of bonds: a trader's saved lists, and issuers."""

from invitations.bonds.models import BondList
from trading.indications.models import Indication
from venue.core.transaction import Transaction, on
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.listings.commands import SymbolChanged, current_symbols
from venue.members.models import User
from venue.refusals import Invalid, Refused

MAX_BONDS = 500


def save_list(tx: Transaction, saved: BondList, name: str | None, bonds: list[Instrument] | None) -> BondList:
    if bonds is not None:
        saved.symbols = current_symbols(of_bonds(bonds))
    saved.name = name or saved.name
    if BondList.objects.filter(trader=saved.trader, name=saved.name).exclude(pk=saved.pk).exists():
        raise Refused("duplicate_name", "You already have a list of that name.", field="name")
    return tx.save(saved)


@on(SymbolChanged)
def rename_in_bond_lists(tx: Transaction, events: list[SymbolChanged]) -> None:
    """G16: a list follows the bond, and not its old symbol."""
    for event in events:
        for saved in (
            BondList.objects.filter(symbols__contains=[event.former]).select_for_update().order_by("pk")
        ):
            saved.symbols = [
                event.instrument.symbol if each == event.former else each for each in saved.symbols
            ]
            tx.save(saved)


def of_bonds(bonds: list[Instrument]) -> list[Instrument]:
    if other := next((each for each in bonds if each.kind != Kind.BOND), None):
        raise Invalid("wrong_instrument_kind", f"{other} is not a bond.", rule="B2", field="symbols")
    return list(dict.fromkeys(bonds))


def of_list(saved: BondList) -> list[Instrument]:
    bonds = Instrument.objects.in_bulk(saved.symbols, field_name="symbol")
    return [bonds[symbol] for symbol in saved.symbols]


def of_issuer(trader: User, issuer: str) -> list[Instrument]:
    """The issuer's bonds that the trader has an indication in. A large issuer has hundreds of others."""
    bonds = Instrument.objects.filter(kind=Kind.BOND, issuer__iexact=issuer)
    if not bonds.exists():
        raise Invalid("unknown_issuer", "No bond has that issuer.", rule="B2", field="issuer")
    return list(
        bonds.filter(pk__in=Indication.objects.live().filter(trader=trader).values("instrument")).order_by(
            "pk"
        )
    )
