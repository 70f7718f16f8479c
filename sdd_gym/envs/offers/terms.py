"""The arguments of SDDPSD-Offers-v0: the terms of business, and the scenario under them."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from sdd_gym.envs.arguments import check_keywords
from sdd_gym.errors import InputError, Settings, warn
from sdd_gym.scenario.keys import Minutes, Number, rivals
from sdd_gym.simulation.settings.instance import Instance, Source

Amount = Annotated[Number, Field(ge=0, le=1e9)]


class Terms(Settings):
    """The customers' values are made up."""

    menu: Annotated[tuple[Minutes, ...], Field(min_length=1, max_length=50)] = (60.0, 120.0, 240.0)
    worth: tuple[Annotated[Amount, Field(gt=0)], ...] = (12.0, 8.0, 6.0)
    price_sensitivity: Amount = 0.5
    delay_cost: Amount = 0.5

    @field_validator("menu", "worth", mode="before")
    @classmethod
    def _as_list(cls, value: Any) -> Any:
        value = value.split(",") if isinstance(value, str) else value
        return (
            np.atleast_1d(value).tolist()
            if np.isscalar(value) or isinstance(value, np.ndarray)
            else value
        )

    @model_validator(mode="after")
    def _one_worth_each(self) -> Self:
        if len(self.menu) != len(self.worth):
            raise ValueError(f"menu has {len(self.menu)} deadlines, so worth needs as many values")
        if len(set(self.menu)) < len(self.menu):
            raise ValueError("menu names a deadline twice")
        return self


def instance_with_offers(env: object, config: Source, keys: dict[str, Any]) -> Instance:
    """The env's scenario, which has 5 vehicles and 800 requests unless a key says otherwise."""
    check_keywords(env, keys, Terms.model_fields)
    if refused := keys.keys() & rivals("deadline"):
        raise InputError(
            f"{min(refused)} does not go with offers: customers choose theirs from menu"
        )
    instance = Instance.load(config, **keys)
    scenario, usual = instance.scenario, dict[str, Any]()
    if not any(map(instance.choices.sets, rivals("vehicles"))):
        usual["vehicles"] = 5
    if not (instance.choices.sets("expected_orders") or scenario.order_log or instance.logged):
        usual["expected_orders"] = 800
    if instance.has_own_deadlines or instance.choices.sets("deadline"):
        warn("The deadlines of the config or the log do not apply: customers choose from menu.")
    instance.warn_of_idle_keys()
    return instance.vary(**usual)
