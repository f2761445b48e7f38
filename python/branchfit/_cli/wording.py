"""The library's messages name Python arguments; on the command line they must name flags."""

from __future__ import annotations

import re
import shlex
from collections.abc import Collection

_QUOTED = r'"[^"]*"'
# Quoted text is matched too, so that a column's name is passed over whole.
_MENTION = re.compile(
    rf"\b(?P<name>[a-z_0-9]+)=(?P<value>{_QUOTED}|\w+)"
    r"|(?P<bare>\bmax_offspring\b|^[a-z_0-9]+(?= must be ))"
    rf"|{_QUOTED}"
)
_RENAMED = {"replicates": "bootstrap", "rate": "immigration", "trials": "max_offspring"}
_PHRASES = {
    " (see identified_set)": "",
    "fix p0 or migration": "give --p0 or --migration",
    "conf_int() has them all": "branchfit report has them all",
    "give the parts as a list, or as groups in the file": "name the parts in a column for --group",
}


def flag(name: str) -> str:
    """Return the flag of a Python argument."""
    return "--" + name.replace("_", "-")


def _argument(value: str) -> str:
    """Return a value as it would be typed after a flag."""
    text = value[1:-1] if value.startswith('"') else value
    if re.fullmatch(r"\w[\w+.-]*(?<!\.)", text):
        return f" {text}"
    # Double quotes work in every shell, unless the text would be expanded in them.
    quoted = shlex.quote(text) if re.search(r"[$`!\\]", text) else f'"{text}"'
    return f"={quoted}" if text.startswith("-") else f" {quoted}"


def as_flags(text: str, options: Collection[str]) -> str:
    """Rewrite the mentions of those arguments that are among `options`."""

    def rewrite(match: re.Match[str]) -> str:
        name = match["name"] or match["bare"]
        name = _RENAMED.get(name, name)
        if name not in options:
            return match[0]
        if name == "survivors":
            return "--no-survivors"
        return flag(name) + (_argument(match["value"]) if match["value"] else "")

    for phrase, replacement in _PHRASES.items():
        text = text.replace(phrase, replacement)
    return _MENTION.sub(rewrite, text)
