"""The conformance kit: checks strategies against the conditions of their steps."""

from irbilevel.testing.conformance import assert_conforms, check_strategies
from irbilevel.testing.report import Finding, Report

__all__ = ["Finding", "Report", "assert_conforms", "check_strategies"]
