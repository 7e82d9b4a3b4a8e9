"""G19: whether two names are one company's. Vendors shorten, reorder and decorate them."""

import re
from functools import lru_cache

from venue.instruments.markets import plain_words

LONGEST = 200  # No more of a name is compared.

# A company's legal form, the class of its shares, and the words that join the others.
_DECORATION = frozenset(
    """inc incorporated corp corporation co cos company companies ltd limited ltee plc llc lp sa nv ag se
    the of and de du la
    class cl cla clb series common com stock stk share shares shs ordinary ord new npv reg unit
    units sub subordinate subordinated voting vtg vot non variable sv svs adr ads sponsored equity par value
    note notes bond bonds senior sr mtn due unsecured regs frn
    jan feb mar apr may jun jul aug sep oct nov dec""".split()  # noqa: SIM905
)
# So many companies have these that sharing one shows nothing.
_COMMONPLACE = frozenset({"holdings", "holding", "hldgs", "group", "grp", "international", "intl", "trust"})
_CLASS = re.compile(r"\b(?:class|cl) ([a-z])\b")
_OTHER_SECURITY = {
    "option": re.compile(
        r"\b(calls?|puts?)\b.*[0-9]|[0-9].*\b(calls?|puts?|options?)\b|\b(call|put|options?)$"
    ),
    "warrant": re.compile(r"\b(warrants?|wts?)\b"),
    "right": re.compile(r".\b(rights|rts)\b"),
    "preferred": re.compile(r".\b(preferred|preference|pfd|pref|prf)\b"),
    "future": re.compile(r".\b(futures?|fut|cfd|swap)\b"),
}
_TREASURY = re.compile(r"\b(treasury|treas|tsy|ust|us|united states|t|bills?|notes?|bonds?|tips|frn)\b")


@lru_cache(maxsize=10_000)
def _words(name: str) -> tuple[str, ...]:
    """Those that tell one company from another."""
    joined = re.sub(r"['’]|(?<=\b\w)\.(?=\w\b)", "", name[:LONGEST])  # Moody's, and S.A.
    words = plain_words(_CLASS.sub(" ", joined.lower()))
    kept = (
        word
        for at, word in enumerate(words)
        if word != "the" and (at == 0 or not (word in _DECORATION or word[0].isdigit()))
    )
    return tuple(dict.fromkeys(kept))


def says_less(name: str, than: str) -> bool:
    """Whether it lacks some of the other's words, or its coupon and maturity."""
    return len(_words(name)) < len(_words(than)) or (_has_figures(than) and not _has_figures(name))


def _has_figures(name: str) -> bool:
    return bool(re.search(r" [0-9]", name))


def could_be_a_treasury(name: str) -> bool:
    return bool(_TREASURY.search(" ".join(plain_words(name.replace(".", "")))))


def same_security(one: str, other: str) -> bool:
    """For stocks: not the company's warrants, say, nor another class of its shares."""
    texts = [" ".join(plain_words(name[:LONGEST])) for name in (one, other)]
    classes = {found[1] for text in texts if (found := _CLASS.search(text))}
    return len(classes) < 2 and all(
        bool(words.search(texts[0])) == bool(words.search(texts[1])) for words in _OTHER_SECURITY.values()
    )


def same_company(one: str, other: str) -> bool:
    """They start alike, and at most one has words that the other lacks: Loon is Loon Lake Minerals."""
    ours, theirs = _words(one), _words(other)
    if not ours or not theirs or set(ours) == set(theirs):
        return True
    return _shortens(ours, theirs) or _shortens(theirs, ours)


def _shortens(short: tuple[str, ...], full: tuple[str, ...]) -> bool:
    """Whether each word of the short name stands for the next of the full one, in order."""
    if any("".join(short) == "".join(full[:count]) for count in range(1, len(full) + 1)):
        return True
    for count in range(2, len(full) + 1):  # JPMorgan for JP Morgan, and TD for Toronto Dominion.
        if short[0] in ("".join(full[:count]), "".join(word[0] for word in full[:count])):
            return len(full) == count or _follow(short[1:], full[count:])
    if short[0] == full[0]:
        return _follow(short[1:], full[1:])
    # Cdn Natural Resources is Canadian Natural Resources, but Maple Holdings is not Maplewood Holdings.
    telling = [word for word in short[1:] if word not in _COMMONPLACE]
    clipped = full[0].startswith(short[0]) or short[0].startswith(full[0])
    return len(telling) > clipped and _alike(short[0], full[0]) and _follow(short[1:], full[1:])


def _follow(short: tuple[str, ...], full: tuple[str, ...]) -> bool:
    rest = iter(full)
    return all(any(_alike(word, each) for each in rest) for word in short)


def _alike(one: str, other: str) -> bool:
    """The same word, or one cut short, or one without most of its vowels: Res, Hldgs, Natl."""
    short, full = sorted((one, other), key=len)
    letters = iter(full)
    squeezed = len(re.findall("[aeiou]", short[1:])) <= 1 and all(letter in letters for letter in short)
    return full.startswith(short) or (short[0] == full[0] and squeezed)
