"""Time zones as people type them."""

from zoneinfo import ZoneInfo, available_timezones


def zone_name(typed: str) -> str:
    """Its proper spelling: "utc" is UTC, and "america/mexico city" is America/Mexico_City."""
    try:
        return ZoneInfo(typed).key
    except (KeyError, ValueError, OSError):
        plain = "_".join(typed.lower().split())
    if found := next((name for name in available_timezones() if name.lower() == plain), None):
        return found
    raise ValueError(f'{typed!r:.60} is not a time zone, such as "America/Mexico_City"')
