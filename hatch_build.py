"""Puts `agents/` and `configs/` into the wheel. An editable install reads the checkout's."""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ShippedData(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "standard":
            for folder in ("agents", "configs"):
                build_data["force_include"][folder] = f"sdd_gym/data/{folder}"
