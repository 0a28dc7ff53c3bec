"""Runs and judges performance tests of solar thermal collectors and water heaters.

Only the names in `__all__` are public. They load on first use, which keeps the command line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from heliotest.knowledge.errors import HardwareError, HeliotestError, InputError

if TYPE_CHECKING:
    from heliotest.analysis import analyze
    from heliotest.first_look import init, read
    from heliotest.prediction import predict
    from heliotest.records.amending import Amendment
    from heliotest.records.annual import annual_yield
    from heliotest.records.append import Appended, append
    from heliotest.records.compare import compare, datasheet
    from heliotest.records.contents import RunState, export, report, run_state, status
    from heliotest.records.correct import correct
    from heliotest.records.exclude import exclude
    from heliotest.records.explain import explain
    from heliotest.records.result import Result, load
    from heliotest.records.verify import Audit, verify
    from heliotest.records.watch import LivePage, watch
    from heliotest.rule_tools.diff import rules_diff
    from heliotest.rule_tools.extend import rules_save
    from heliotest.rule_tools.reading import rules_check, rules_list, rules_show, schema
    from heliotest.rule_tools.sweep import rules_sweep
    from heliotest.runs.ack import ack
    from heliotest.runs.commissioning import rig_check, rig_exercise, rig_profile, rig_show, rig_zero
    from heliotest.runs.emulation import ServedRig, rig_emulate
    from heliotest.runs.forecast import forecast
    from heliotest.runs.run import run, run_check
    from heliotest.runs.safe_state import rig_safe
    from heliotest.workbench.app import Workbench, serve

__all__ = [
    "Amendment",
    "Appended",
    "Audit",
    "HardwareError",
    "HeliotestError",
    "InputError",
    "LivePage",
    "Result",
    "RunState",
    "ServedRig",
    "Workbench",
    "ack",
    "analyze",
    "annual_yield",
    "append",
    "compare",
    "correct",
    "datasheet",
    "exclude",
    "explain",
    "export",
    "forecast",
    "init",
    "load",
    "predict",
    "read",
    "report",
    "rig_check",
    "rig_emulate",
    "rig_exercise",
    "rig_profile",
    "rig_safe",
    "rig_show",
    "rig_zero",
    "rules_check",
    "rules_diff",
    "rules_list",
    "rules_save",
    "rules_show",
    "rules_sweep",
    "run",
    "run_check",
    "run_state",
    "schema",
    "serve",
    "status",
    "verify",
    "watch",
]

_HOMES = {
    "Amendment": "records.amending",
    "Appended": "records.append",
    "Audit": "records.verify",
    "LivePage": "records.watch",
    "Result": "records.result",
    "RunState": "records.contents",
    "ServedRig": "runs.emulation",
    "Workbench": "workbench.app",
    "ack": "runs.ack",
    "analyze": "analysis",
    "annual_yield": "records.annual",
    "append": "records.append",
    "compare": "records.compare",
    "correct": "records.correct",
    "datasheet": "records.compare",
    "exclude": "records.exclude",
    "explain": "records.explain",
    "export": "records.contents",
    "forecast": "runs.forecast",
    "init": "first_look",
    "load": "records.result",
    "predict": "prediction",
    "read": "first_look",
    "report": "records.contents",
    "rig_check": "runs.commissioning",
    "rig_emulate": "runs.emulation",
    "rig_exercise": "runs.commissioning",
    "rig_profile": "runs.commissioning",
    "rig_safe": "runs.safe_state",
    "rig_show": "runs.commissioning",
    "rig_zero": "runs.commissioning",
    "rules_check": "rule_tools.reading",
    "rules_diff": "rule_tools.diff",
    "rules_list": "rule_tools.reading",
    "rules_save": "rule_tools.extend",
    "rules_show": "rule_tools.reading",
    "rules_sweep": "rule_tools.sweep",
    "run": "runs.run",
    "run_check": "runs.run",
    "run_state": "records.contents",
    "schema": "rule_tools.reading",
    "serve": "workbench.app",
    "status": "records.contents",
    "verify": "records.verify",
    "watch": "records.watch",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'heliotest' has no attribute '{name}'")
    return getattr(import_module(f"heliotest.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
