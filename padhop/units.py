"""Quantities as people read them."""

from datetime import UTC, datetime, tzinfo


def duration(seconds: float) -> str:
    if round(seconds) < 60:
        return f"{seconds:.0f} s"
    if round(seconds) < 3_600:
        return "{} min {:02} s".format(*divmod(round(seconds), 60))
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours < 48 else "{} d {} h".format(*divmod(round(seconds / 3_600), 24))


def distance(metres: float) -> str:
    return f"{metres:,.0f} m" if abs(metres) < 1_000 else f"{metres / 1_000:,.1f} km"


def energy(joules: float) -> str:
    if abs(joules) >= 1e7:
        return f"{joules / 1e6:,.1f} MJ"
    return f"{joules:z,.0f} J" if abs(joules) < 1_000 else f"{joules / 1_000:,.1f} kJ"


def power(watts: float) -> str:
    return f"{watts * 1_000:.3g} mW" if abs(watts) < 0.9995 else f"{watts:,.1f} W"


def counted(count: float, noun: str) -> str:
    """Such as "1 landing" or "1,200 landings"."""
    return f"{count:,.10g} {noun}{'' if count == 1 else 's'}"


def moment(time_s: float, zone: tzinfo | None = None, *, with_year: bool = False) -> str:
    """A time in seconds since 1970, by default in the computer's own zone."""
    form = "%a %d %b %Y %H:%M %Z" if with_year else "%a %d %b %H:%M %Z"
    return datetime.fromtimestamp(time_s, UTC).astimezone(zone).strftime(form)
