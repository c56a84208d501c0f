"""Bilevel optimisation by line-search inexact restoration."""

from irbilevel.choice import Choice, Setup
from irbilevel.line import Line
from irbilevel.loop import run_loop
from irbilevel.protocols import Direction, LineSearch, Problem, Restoration, Run
from irbilevel.records import Iteration, Measure, Outcome, Record, Review, Step, Violation
from irbilevel.result import Result
from irbilevel.settings import Settings
from irbilevel.smooth.level import Level
from irbilevel.smooth.statement import BilevelProblem
from irbilevel.solving import Model, solve
from irbilevel.status import SetupError, Status, Stop
from irbilevel.strategies import Backtracking, BaseDirection, BaseLineSearch, BaseRestoration

__all__ = [
    "Backtracking",
    "BaseDirection",
    "BaseLineSearch",
    "BaseRestoration",
    "BilevelProblem",
    "Choice",
    "Direction",
    "Iteration",
    "Level",
    "Line",
    "LineSearch",
    "Measure",
    "Model",
    "Outcome",
    "Problem",
    "Record",
    "Restoration",
    "Result",
    "Review",
    "Run",
    "Settings",
    "Setup",
    "SetupError",
    "Status",
    "Step",
    "Stop",
    "Violation",
    "run_loop",
    "solve",
]
