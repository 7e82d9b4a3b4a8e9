from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import ClassVar, Self

from django.contrib.postgres.fields import ArrayField
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.db.models import Q

from venue.bond_maths.measures import Bond
from venue.bond_maths.schedule import DayCount
from venue.database.prepared import Prepared
from venue.database.remembered import Table
from venue.instruments import bond_terms, rules
from venue.instruments.bond_terms import CouponType
from venue.instruments.markets import Market, market_named
from venue.instruments.names import same_company
from venue.instruments.rules import CalendarName, Kind
from venue.instruments.spellings import Spelling, other_numbers, vendor_spellings
from venue.instruments.terms import Terms, terms_in
from venue.members.rules import MemberKind
from venue.records import Keyed, Record, choices, price_column, validate_price

currency_code = RegexValidator(r"\A[A-Z]{3}\Z", "Use a three-letter code, such as CAD.")


class Instrument(Keyed):
    symbol = models.CharField(
        max_length=20, unique=True, blank=True, help_text="Left empty, it is the CUSIP or else the ISIN."
    )
    kind = models.CharField(max_length=10, choices=choices(Kind))
    name = models.CharField(max_length=160, blank=True)
    issuer = models.CharField(max_length=120, blank=True, db_index=True)
    issuer_ticker = models.CharField(
        "issuer's ticker",
        max_length=20,
        blank=True,
        help_text="What bond lists put beside each of its bonds.",
    )
    cusip = models.CharField("CUSIP", max_length=9, unique=True, null=True, blank=True)
    isin = models.CharField("ISIN", max_length=12, unique=True, null=True, blank=True)
    currency = models.CharField(max_length=3, validators=[currency_code])
    market = models.CharField(
        "listing market", max_length=60, blank=True, help_text="Its MIC, such as XTSE, or its name."
    )
    coupon = models.DecimalField(
        max_digits=9,
        decimal_places=rules.COUPON_PLACES,
        null=True,
        blank=True,
        validators=[MinValueValidator(0), MaxValueValidator(100)],
        help_text="Per cent a year. Bonds and treasuries only.",
    )
    maturity = models.DateField(null=True, blank=True, help_text="Bonds and treasuries only.")
    coupon_type = models.CharField(
        max_length=16,
        choices=choices(CouponType),
        blank=True,
        help_text="Y1: left empty, fixed unless the name says otherwise. Only fixed and bill have a yield.",
    )
    frequency = models.PositiveSmallIntegerField(
        null=True,
        blank=True,
        choices=[(each, str(each)) for each in bond_terms.FREQUENCIES],
        help_text="Coupons a year. Left empty, 2.",
    )
    day_count = models.CharField(
        max_length=16,
        choices=choices(DayCount),
        blank=True,
        help_text="Left empty: canadian in CAD; in USD, actual/actual for a treasury and 30/360 for a bond.",
    )
    dated_date = models.DateField(null=True, blank=True, help_text="Interest accrues from this day.")
    first_coupon = models.DateField(null=True, blank=True, help_text="Needed if the first period is odd.")
    callable = models.BooleanField(default=False, help_text="Screens then say that its yield is to maturity.")
    investment_grade = models.BooleanField(default=False, help_text="Y6: the tape shows more of its size.")
    own_benchmark = models.ForeignKey(
        "self",
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="+",
        limit_choices_to={"kind": Kind.TREASURY.value},
        verbose_name="benchmark",
        help_text="Y5: left empty, the treasury that matures nearest to it.",
    )
    own_tick = price_column(
        null=True,
        blank=True,
        validators=[validate_price],
        help_text="Left empty, the usual tick of its kind.",
    )
    own_lot = models.BigIntegerField(
        null=True,
        blank=True,
        validators=[MinValueValidator(1)],
        help_text="Left empty, the usual lot of its kind.",
    )
    previous_close = price_column(null=True, blank=True, validators=[validate_price])
    previous_close_day = models.DateField(null=True, editable=False, help_text="The day that it closed.")
    previous_close_source = models.CharField(
        max_length=16, choices=choices(rules.CloseSource), blank=True, editable=False
    )
    adv = models.BigIntegerField("ADV", null=True, blank=True, validators=[MinValueValidator(1)])
    long_life_eligible = models.BooleanField(
        "Long Life eligible", default=False, help_text="L12: equities only."
    )
    market_maker = models.ForeignKey(
        "venue.Member",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        limit_choices_to={"kind": MemberKind.DEALER.value},
        help_text="L18: fills odd lots. It needs a user, who is given the fills.",
    )

    halted = models.BooleanField(default=False, editable=False)
    delisted = models.BooleanField(default=False, editable=False)
    former_symbols = ArrayField(models.CharField(max_length=20), default=list, editable=False)
    restricted_for = ArrayField(
        models.BigIntegerField(), default=list, editable=False, help_text="G9: members' keys, or 0 for all."
    )

    objects: ClassVar[Table[Self]] = Table()

    def __str__(self) -> str:
        return self.symbol

    def clean(self) -> None:
        self.cusip = rules.identifier(self.cusip or "") or None
        self.isin = rules.identifier(self.isin or "") or None
        self.symbol = rules.identifier(self.symbol) or self.cusip or self.isin or ""
        self.issuer_ticker = rules.identifier(self.issuer_ticker)
        self.market = str(market_named(self.market) or "")
        if self.kind == Kind.EQUITY and (self.coupon is not None or self.maturity):
            raise ValidationError("An equity has no coupon or maturity.")
        if fault := bond_terms.fault_in_dates(self.maturity, self.dated_date, self.first_coupon):
            raise ValidationError(fault)
        if self.kind == Kind.EQUITY and self.dated_date:
            raise ValidationError({"dated_date": "An equity has no dated date."})
        if self.own_benchmark and self.own_benchmark.currency != self.currency:
            raise ValidationError({"own_benchmark": "A benchmark must be in the bond's own currency."})
        if self.cusip and not rules.is_cusip(self.cusip):
            raise ValidationError({"cusip": "This is not a CUSIP: its length or check digit is wrong."})
        if self.isin and not rules.is_isin(self.isin):
            raise ValidationError({"isin": "This is not an ISIN: its length or check digit is wrong."})
        if not rules.SYMBOL.match(self.symbol):
            raise ValidationError("Give a symbol (letters, digits and full stops), a CUSIP or an ISIN.")
        for name, other in by_identifier(self.identifiers).items():
            if other.pk != self.pk:
                raise ValidationError(f"{name} already names {other}.")

    @property
    def identifiers(self) -> list[str]:
        return [name for name in (self.symbol, self.cusip, self.isin) if name]

    @property
    def terms(self) -> Terms:
        """An instrument from an earlier version has its coupon and maturity only in its name."""
        return Terms() if self.kind == Kind.EQUITY else terms_in(self.name).given(self.coupon, self.maturity)

    @property
    def bond(self) -> Bond | None:
        """Y1: what its yield is worked out from. None if it trades on price alone."""
        found = self._bond_or_why_not()
        return None if isinstance(found, str) else found

    @property
    def why_no_yield(self) -> str | None:
        found = self._bond_or_why_not()
        return found if isinstance(found, str) else None

    def _bond_or_why_not(self) -> Bond | str:
        terms = (self.coupon, self.maturity, self.coupon_type, self.frequency, self.day_count)
        return bond_terms.bond_of(
            self.kind, self.name, self.currency, *terms, self.dated_date, self.first_coupon
        )

    def could_be_on(self, market: Market) -> bool:
        """G19: while its own market is not known, a stock's currency tells its country."""
        if own := market_named(self.market):
            return own.overlaps(market)
        return self.kind != Kind.EQUITY or market.currency_of(self.symbol) == self.currency

    def is_issued_by(self, ticker: str) -> bool:
        if self.kind == Kind.TREASURY and ticker in rules.TREASURY_TICKERS:
            return True
        return ticker == self.issuer_ticker or bool(self.issuer and same_company(ticker, self.issuer))

    @property
    def calendar(self) -> CalendarName:
        return CalendarName.TSX if self.kind == Kind.EQUITY else CalendarName.SIFMA

    def tick_at(self, price: Decimal | None) -> Decimal:
        return self.own_tick or rules.default_tick(self.kind, price)

    @property
    def tick(self) -> Decimal:
        return self.tick_at(self.previous_close)

    @property
    def in_32nds(self) -> bool:
        """C9: a treasury whose tick is a whole number of 256ths."""
        return self.kind == Kind.TREASURY and self.tick * 256 % 1 == 0

    @property
    def lot(self) -> int:
        return self.own_lot or rules.default_lot(self.kind, self.previous_close)


@Prepared
def _named(name: str) -> models.QuerySet[Instrument]:
    return Instrument.objects.filter(Q(symbol=name) | Q(cusip=name) | Q(isin=name))


def with_identifiers(identifiers: Iterable[str]) -> dict[str, Instrument]:
    """The instruments that have these very symbols, CUSIPs or ISINs, under each identifier that they have."""
    wanted = {each for each in identifiers if rules.SYMBOL.match(each)}
    many = Q(symbol__in=wanted) | Q(cusip__in=wanted) | Q(isin__in=wanted)
    found = _named(*wanted) if len(wanted) == 1 else Instrument.objects.filter(many)
    return {name: instrument for instrument in found for name in instrument.identifiers}


def by_identifier(names: Iterable[str]) -> dict[str, Instrument]:
    """G2, G19: the instruments that these names mean: by symbol, CUSIP or ISIN, or as a vendor writes them.

    A name that an instrument has letter for letter costs one statement, and outranks any other reading.
    """
    stored = {name: rules.identifier(name) for name in names}
    known = with_identifiers(stored.values())
    found = {name: known[identifier] for name, identifier in stored.items() if identifier in known}
    if others := {name: _other_spellings(name) for name in stored if name not in found}:
        known = with_identifiers(each.symbol for spellings in others.values() for each in spellings)
        for name, spellings in others.items():
            meant = {instrument for spelling in spellings for instrument in _meant_by(spelling, known)}
            if len(meant) == 1:
                found[name] = meant.pop()
    return found


def _other_spellings(name: str) -> list[Spelling]:
    spellings = vendor_spellings(name) or [Spelling(rules.identifier(name))]
    numbers = [replace(each, symbol=number) for each in spellings for number in other_numbers(each.symbol)]
    return [each for each in spellings + numbers if each.symbol != rules.identifier(name)]


def _meant_by(spelling: Spelling, known: Mapping[str, Instrument]) -> list[Instrument]:
    if terms := spelling.terms:
        due = Instrument.objects.filter(maturity=terms.maturity, coupon__isnull=False)
        named = [
            bond for bond in due if bond.is_issued_by(spelling.symbol) and not terms.differences(bond.terms)
        ]
    else:
        named = [known[spelling.symbol]] if spelling.symbol in known else []
    market = spelling.market
    return [
        each for each in named if each.kind in spelling.kinds and (not market or each.could_be_on(market))
    ]


class InstrumentRecord(Record):
    """A record that changes only under its instrument's lock."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+")

    class Meta:
        abstract = True


class Halt(InstrumentRecord):
    """G8, G23: one party's halt of an instrument, which trades only while no halt stands."""

    by = models.ForeignKey(
        "venue.User", models.PROTECT, null=True, related_name="+", help_text="Empty: a deadline failed (G18)."
    )
    from_feed = models.BooleanField(default=False, help_text="The listing market's, and not the venue's own.")
    source = models.CharField(max_length=40, blank=True, help_text="The feed's source, if it named one.")
    reason = models.CharField(max_length=200)
    since = models.DateTimeField()
    until = models.DateTimeField(null=True)


class ExchangeRate(models.Model):
    """G4: thresholds are stated in Canadian dollars, and convert at these rates."""

    reference = True

    currency = models.CharField(max_length=3, unique=True, validators=[currency_code])
    in_cad = price_column(verbose_name="value of one unit in CAD", validators=[validate_price])

    def __str__(self) -> str:
        return self.currency

    @classmethod
    def table(cls) -> dict[str, Decimal]:
        return {**dict(cls.objects.values_list("currency", "in_cad")), "CAD": Decimal(1)}
