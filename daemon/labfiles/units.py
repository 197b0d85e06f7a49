"""Units as people spell them: mg O2/L, mg·L⁻¹, mg_l and ppm are all mg/L."""

import re

from daemon.labfiles.grid import fold

_OF = r"(?:de |d'|as )?(?:o2|o|cod|dqo|dco|csb|caco3|hac|n)"
_UNIT = re.compile(
    rf"(?<![a-z])(?:(?P<amount>[mku]?g|mmol|meq|mval)[ _]?(?P<of>{_OF})?[ _]?(?:/|per|por|[.·*])?[ _]?"
    r"(?P<volume>lit(?:er|re|ro)|lt?|dm\^?-?3|m\^?-?3|ml)(?:\^?-1)?"
    r"|(?P<ppm>ppm)"
    r"|(?P<flow>m?l|m3|k?g)[ _]?(?:/|_|per)[ _]?(?P<period>min|h|d)(?:ay|ia)?"
    r"|(?P<rate>1 ?/ ?d(?:ay)?|/d(?:ay)?|d\^?-1|per[ _]day))"
    r"(?P<daily> ?[/.·*_] ?d(?:ay|ia)?)?(?![a-z0-9])"
)
_AMOUNTS = {"mval": "meq"}


def take_unit(text: str) -> tuple[str | None, str]:
    """The unit in `text`, in its usual spelling, and the text without it."""
    plain = fold(text)
    match = _UNIT.search(plain)
    if not match:
        return None, text
    source = text if len(text) == len(plain) else plain
    before, after = source[: match.start()], source[match.end() :]
    # "CSB in mg/l" is in that unit, where "COD in (mg/L)" and "cod_in_mg_l" are the influent's.
    before = re.sub(r"(?i)[ (\[]in $", " ", before)
    return _spelling(match), f"{before} {match['of'] or ''} {after}"


def _spelling(match: re.Match[str]) -> str:
    if match["ppm"]:
        return "mg/L"
    if match["rate"]:
        return "1/d"
    if match["flow"]:
        return f"{match['flow'].replace('l', 'L')}/{match['period']}"
    volume = "mL" if match["volume"] == "ml" else "m3" if match["volume"][0] == "m" else "L"
    return f"{_AMOUNTS.get(match['amount'], match['amount'])}/{volume}" + "/d" * bool(match["daily"])
