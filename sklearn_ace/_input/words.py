"""What the words in a table mean: which are blanks, and which of two is on."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np


def _pairs(text: str) -> tuple[tuple[str, ...], ...]:
    return tuple(tuple(pair.split("/")) for pair in text.split())


_BLANKS = {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nat", "null", "#null!", "\\n", "?", "."}
# These can be levels, as in none/mild. They are blanks only beside a plain yes and no.
LIKELY_BLANKS = {"none", "missing", "-", "--", "–", "—"}

_ANSWERS = _pairs(
    "no/yes false/true n/y f/t nein/ja n/j falsch/wahr non/oui faux/vrai no/sí no/si no/sì "
    "falso/verdadero falso/vero não/sim nao/sim nee/ja nej/ja nei/ja ei/kyllä nie/tak ne/ano "
    "ne/da nu/da nem/igen hayır/evet hayir/evet нет/да ні/так όχι/ναι 否/是 いいえ/はい 아니요/예 "
    "아니오/예 아니요/네 لا/نعم לא/כן नहीं/हाँ नहीं/हां tidak/ya không/có"
)
PAIRS = _ANSWERS + _pairs(
    "absent/present inactive/active off/on low/high negative/positive incorrect/correct "
    "wrong/right disagree/agree -/+ −/+ neg/pos negativ/positiv negativo/positivo absence/presence "
    "control/case controls/cases ctrl/case fail/pass failed/passed failure/success miss/hit "
    "down/up below/above lower/higher without/with silent/active silent/spike wt/mut ref/alt"
)
# Whatever the other level is called, these are off.
_DENIALS = {"no", "none", "never", "absent", "control", "ctrl", "placebo", "healthy", "wild type"}
_DENIALS |= {"wild-type", "wildtype", "wt"}
_NEGATIONS = {"not", "no", "non", "never", "without", "nicht", "kein", "keine", "ohne", "pas"}
_NEGATIONS |= {"sans", "sin", "senza", "não", "sem", "niet", "geen", "ikke", "inte", "nie", "не"}
_PREFIXES = ("un", "non", "in", "im", "il", "ir", "dis", "a", "nicht", "не")
_INTERVAL = re.compile(r"[(\[]\s*(-?inf|[-+.\de]+)\s*,.*[)\]]")


def key(level: Any) -> Any:
    """What identifies a level, whatever its spelling: a float, or a tidied word. NaN if blank."""
    if isinstance(level, bytes):
        level = level.decode(errors="replace")
    if not isinstance(level, str):
        return float(level)
    word = level.strip().casefold()
    if word in _BLANKS:
        return np.nan
    try:
        return float(word)
    except ValueError:
        return word


def are_yes_and_no(keys: set[Any]) -> bool:
    return keys == {0, 1} or any(keys == set(pair) for pair in _ANSWERS)


def is_a_denial(word: Any) -> bool:
    """Whether this is a word for off, which no one uses to tick a box."""
    return word in _DENIALS or any(word == off for off, _ in PAIRS if len(off) > 1)


def is_on(word: Any, other: Any) -> bool | None:
    """Whether the first of two keys means on; None if their meaning does not say."""
    if not (isinstance(word, str) or isinstance(other, str)):
        return bool(word > other)
    word, other = str(word), str(other)
    for says_so in (_is_known_pair, _is_negated, _is_higher_interval, _is_denied):
        if says_so(other, word) != says_so(word, other):
            return says_so(other, word)
    return None


def _tokens(text: str) -> list[str]:
    """Words, and a final sign, as in "er+"."""
    return re.findall(r"[^\s_,;:()/+−-]+|[+−-](?=\W*$)", re.sub(r"n['’]t\b", " not", text))


def _own(tokens: Sequence[str], others: Sequence[str]) -> list[str]:
    return [token for token in tokens if token not in others]


def _is_known_pair(off: str, on: str) -> bool:
    """Words that both share do not count, as in "test negative" and "test positive"."""
    first, second = _tokens(off), _tokens(on)
    return (off, on) in PAIRS or (*_own(first, second), *_own(second, first)) in PAIRS


def _is_negated(off: str, on: str) -> bool:
    first, second = _tokens(off), _tokens(on)
    if _NEGATIONS.intersection(_own(first, second)):
        return True
    stem = "".join(_own(second, first))
    return len(stem) > 3 and "".join(_own(first, second)) in (p + stem for p in _PREFIXES)


def _is_higher_interval(off: str, on: str) -> bool:
    low, high = _INTERVAL.fullmatch(off), _INTERVAL.fullmatch(on)
    if not (low and high):
        return False
    starts = key(low[1]), key(high[1])
    return all(isinstance(start, float) for start in starts) and starts[0] < starts[1]


def _is_denied(off: str, on: str) -> bool:
    return off in _DENIALS or on == "yes"


def level_key(declared: frozenset[str], level: Any) -> Any:
    """The same among many levels, where case tells AA from Aa, and no declared word is a blank."""
    meaning = key(level)
    if not isinstance(level, str | bytes) or (
        isinstance(meaning, float) and math.isfinite(meaning)
    ):
        return meaning
    word = (level.decode(errors="replace") if isinstance(level, bytes) else str(level)).strip()
    return word if meaning == meaning or word in declared else meaning
