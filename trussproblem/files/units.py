"""Units in the headings of tables. Nothing is converted, so they must agree."""

import re

from trussproblem.errors import ProblemError
from trussproblem.files.sheet import Sheet

_LENGTH = re.compile(r"(?:^|/)(mm|cm|dm|m|in|ft)(?:\^?2|²)?$")


class Units:
    """The unit of length that a problem file and its tables have named so far."""

    def __init__(self, length: object) -> None:
        found = _LENGTH.match(str(length).strip().lower())
        self._known = (found[1], "units.length") if found else None

    def check(self, sheet: Sheet, notes: list[str]) -> None:
        """Refuse a column that is in another unit of length."""
        for column, unit in sheet.units.items():
            if found := _LENGTH.search(unit.lower().replace(" ", "")):
                self._known = length, source = self._known or (found[1], f"the column '{column}'")
                if found[1] != length:
                    raise ProblemError(f"the column '{column}' is in {unit}, but {source} is in {length}; use one unit")
            elif column == "E":
                notes.append(f"The column of E says {unit}. Nothing is converted, so it must fit the other units.")
