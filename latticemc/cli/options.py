"""Reading the values of options."""

import math
import re

from latticemc.errors import InputError


def duration(option: str, text: str | None) -> float | None:
    """Read seconds, or [D-]HH:MM:SS."""
    if text is None:
        return None
    if match := re.fullmatch(r"(?:(\d{1,9})-)?(\d{1,9}):([0-5]?\d):([0-5]?\d)", text.strip()):
        days, hours, minutes, rest = (int(part or 0) for part in match.groups())
        seconds = float(((days * 24 + hours) * 60 + minutes) * 60 + rest)
    else:
        try:
            seconds = float(text)
        except ValueError:
            seconds = math.nan
    if not seconds > 0:
        raise InputError(
            f'{option} must be a positive number of seconds or [D-]HH:MM:SS, not "{text}".'
        )
    return seconds


def shard(text: str | None) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", "0/1" if text is None else text.strip())
    if not match or int(match[1]) >= int(match[2]):
        raise InputError(f'--shard must be I/N with I from 0 to N − 1, as in 0/4, not "{text}".')
    return int(match[1]), int(match[2])
