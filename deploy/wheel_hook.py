"""Puts the console's chart script in the wheel. It is 5 MB of the plotly package, which has 64 MB."""

from importlib.resources import files
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ChartScript(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # the console is then served from the checkout, which has no copy
            build_data["dependencies"].append("plotly>=6")
        else:
            script = files("plotly") / "package_data" / "plotly.min.js"
            build_data["force_include"][str(script)] = "daemon/console/plotly.min.js"
