"""Units of length, as files spell them."""

import re

FOOT_M = 0.3048
NAUTICAL_MILE_M = 1_852.0

_METRES = {
    spelling: metres
    for metres, spellings in (
        (1.0, "m metre meter metro mtr"),
        (1e3, "km kilometre kilometer"),
        (0.1, "dm decimetre decimeter"),
        (0.01, "cm centimetre centimeter"),
        (1e-3, "mm millimetre millimeter"),
        (FOOT_M, "ft foot feet internationalfoot internationalfeet footinternational intlfoot intlfeet footintl ift"),
        (1200 / 3937, "usft ftus footus feetus usfoot usfeet ussurveyfoot ussurveyfeet surveyfoot surveyfeet sft"),
        (0.9144, "yd yard"),
        (1_609.344, "mi mile statutemile sm"),
        (NAUTICAL_MILE_M, "nm nmi nauticalmile"),
    )
    for spelling in spellings.split()
}


def metres_per(unit: str) -> float | None:
    """The metres in one of a unit such as "ft", "US survey feet" or "NM". None if it is not known."""
    letters = re.sub(r"[\s_.()-]", "", unit.lower())
    return _METRES.get(letters) or (_METRES.get(letters.removesuffix("s")) if len(letters) > 3 else None)
