"""Numbers as C, Fortran and people write them."""

import re

# Fortran drops the letter from a three-digit exponent: 0.25-120.
_REAL = re.compile(r"([+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))(?:[eEdDqQ]([+-]?[0-9]+)|([+-][0-9]{3}))?")
_NOT_FINITE = re.compile(r"([+-]?)(?:(inf|infinity|1\.#inf0*)|[qs]?nan[qs]?(?:\(\w*\))?|1\.#(?:ind|[qs]nan)0*)", re.I)
_SEPARATED = re.compile(r"[-+−]?(?:[0-9][0-9.,'’]*)?[,'’][0-9][0-9.]*(?:[eEdD][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[-+−]?[0-9]{1,3}(?:[,'’][0-9]{3})+(?:\.[0-9]*)?")
_LONGEST_NUMBER = 1100  # A double written out in full.


def read_number(word: str) -> float | None:
    """The number that the whole word spells, NaN and infinity included; None for DNE. Else raises ValueError."""
    if len(word) > _LONGEST_NUMBER:
        raise ValueError(word)
    word = word.replace("−", "-").replace("–", "-")
    if match := _REAL.fullmatch(word):
        mantissa, exponent, bare_exponent = match.groups()
        if bare_exponent and "." not in mantissa:
            raise ValueError(word)
        return float(f"{mantissa}e{exponent or bare_exponent or 0}")
    if word.upper() == "DNE":
        return None
    if match := _NOT_FINITE.fullmatch(word):
        return float(match[1] + ("inf" if match[2] else "nan"))
    raise ValueError(word)


def is_number(word: str) -> bool:
    try:
        read_number(word)
    except ValueError:
        return False
    return True


def separator_fault(word: str) -> str | None:
    """What is wrong with a number that has commas or other marks between its digits; None for any other word."""
    if len(word) > _LONGEST_NUMBER or not _SEPARATED.fullmatch(word):
        return None
    if re.fullmatch(r"[^,]*[1-9][^,]*,[0-9]{3}", word) and "." not in word:
        return "Decimal Comma Or Thousands Separator"
    if re.fullmatch(r"[^,]*,[^,.]*", word):
        return "Decimal Comma"
    return "Thousands Separator" if _GROUPED.fullmatch(word) else "Commas Between Numbers"
