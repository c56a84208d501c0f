"""The conformance kit: checks strategies against the conditions of their steps."""

from typing import TYPE_CHECKING

from irbilevel.testing.conformance import assert_conforms, check_strategies
from irbilevel.testing.report import Finding, Report

if TYPE_CHECKING:
    from irbilevel.testing.generators import bilevel_problems

__all__ = ["Finding", "Report", "assert_conforms", "bilevel_problems", "check_strategies"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # The kit itself needs no test library.
        if name != "bilevel_problems":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from irbilevel.testing.generators import bilevel_problems

        return bilevel_problems
