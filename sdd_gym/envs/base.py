"""The one env. Each registered id is a shell that gives it an observation and a decision."""

import copy
import warnings
from typing import TYPE_CHECKING, Any, Self

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from sdd_gym.envs.arguments import Replayer, check_render_mode, name_of_day
from sdd_gym.envs.decisions import Assignment, Decision
from sdd_gym.envs.observation import marked
from sdd_gym.envs.observers import CandidateObserver, Observer, Outcome
from sdd_gym.errors import InputError, Notice, whole_number
from sdd_gym.scenario.hooks import HookError
from sdd_gym.simulation.days.hooking import objective_reward
from sdd_gym.simulation.days.simulator import Simulator
from sdd_gym.simulation.days.state import DayLog, State, last_state, read_day, read_state
from sdd_gym.simulation.days.view import DayView, whole_view
from sdd_gym.simulation.plans import Routes, Travel, follow_plan, travel_in
from sdd_gym.simulation.settings.instance import Instance
from sdd_gym.support.arrays import Flags

if TYPE_CHECKING:
    from sdd_gym.plotting.viewer import Viewer

RENDER_MODES = ["rgb_array", "human"]
RENDER_FPS = 15

Step = tuple[Any, float, bool, bool, dict[str, Any]]


class DeliveryEnv(gymnasium.Env[Any, Any]):
    """An episode is a day, and a step is one decision about its new order."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012

    _retired = False
    _title = "SDDPSD-v0"  # of its pictures

    def __init__(
        self, instance: Instance, observer: Observer, decision: Decision, render_mode: str | None
    ) -> None:
        self.render_mode = check_render_mode(render_mode, RENDER_MODES)
        self.instance, self.scenario = instance, instance.scenario
        self.observation_space = marked(observer.space, instance._keys_in_words)
        self.action_space = decision.space
        self._observer, self._decision = observer, decision
        self._simulator = Simulator([instance])
        self._replayer = Replayer()
        self._viewer: Viewer | None = None
        self._started = self._running = False
        self._logged_as = decision.logged_as
        self._has_objective = instance.hooks.objective is not None
        self._seed: int | None = None
        self._resets = -1  # since that seed

    @classmethod
    def _of(cls, instance: Instance, **arguments: Any) -> Self:
        """Make a shell without warnings, for a caller that has given the instance's notes."""
        with warnings.catch_warnings(action="ignore", category=Notice):
            shell: Any = cls
            env: Self = shell(instance, **arguments)
        return env

    @property
    def _arguments(self) -> dict[str, Any]:
        """The arguments beside the scenario with which `_of` makes another env like this one."""
        return self._observer.layout

    def _showing(self, simulator: Simulator) -> Self:
        """A copy of this env whose day is the simulator's, which someone else steps."""
        twin = object.__new__(type(self))
        twin.__dict__ |= self.__dict__
        twin._simulator, twin._started = simulator, True
        twin._running = simulator.orders_left > 0
        return twin

    def _retire(self) -> None:
        """End this env's use, so that an agent still bound to it cannot read a stale day."""
        self._started = self._running = False
        self._retired = True

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Draw a day, or replay `options["orders"]`: rows of [minute, x, y], or a file."""
        seed = None if seed is None else whole_number("seed", seed, 0)

        def stream() -> np.random.Generator:
            gymnasium.Env.reset(self, seed=seed)
            self._decision.reseed(self.np_random, seed)
            return self.np_random

        self._seed, self._resets = (self._seed, self._resets + 1) if seed is None else (seed, 0)
        name = name_of_day(self._seed, self._resets)
        orders, info = self._replayer.day(self.instance, options, seed is not None, stream, name)
        self._started = self._running = False  # in case one of the user's functions fails
        observation = self._decision.start(self._simulator, self._observer, orders, self.np_random)
        self._started = self._running = True
        self._logged_as = self._decision.logged_as
        if self.render_mode == "human":
            self.render()
        return observation, info

    def step(self, action: Any) -> Step:
        if not self._running:
            raise self._reset_needed(f"step({action!r})")
        try:
            return self._stepped(self._decision.step(self._simulator, self._observer, action))
        except HookError:
            self._started = self._running = False  # the day cannot go on from half a step
            raise

    def action_masks(self) -> Flags:
        """The vehicles that are available, and under hard deadlines the refusal after them."""
        self._require_assignment("action_masks()")
        simulator = self._simulator
        if not (self.instance.groups or simulator.is_gated or simulator.has_hard_deadlines):
            return np.ones(simulator.vehicles, bool)
        allowed: Flags = simulator.moving().action_masks()[0]
        return allowed

    def replan(self, routes: Routes | None) -> Step:
        """A step that decides by whole routes, as `Planner.plan` returns them.

        An illegal plan raises `IllegalPlanError` and changes nothing. Under hard deadlines, None
        refuses the request, and so does a plan that lacks it or is not in time.
        """
        self._require_assignment("replan()")
        assert isinstance(self._observer, CandidateObserver)
        if allowed := self.instance.hooks.allowed:
            raise InputError(f"replan() may move any order, so it cannot obey {allowed}")
        if not self._running:
            raise self._reset_needed("replan()")
        simulator = self._simulator
        reward = follow_plan(simulator, routes) if simulator.orders_left else 0.0
        self._logged_as = "replanning"
        observation = self._observer.observe(simulator)
        return self._stepped((observation, reward, not simulator.orders_left))

    def _stepped(self, outcome: Outcome) -> Step:
        observation, reward, over = outcome
        if self._has_objective:
            reward = objective_reward(self._simulator, 0)
        self._running = not over
        if self.render_mode == "human":
            self.render()
        info = self._decision.summary(self._simulator) if over else {}
        return observation, reward, over, False, info

    @property
    def travel(self) -> Travel:
        """The depots, driving times and schedules, for a planner."""
        return travel_in(self._simulator)

    @property
    def state(self) -> State:
        """The paper's full state: the time, the planned routes and the new order.

        After the last step it has no order, and the routes as they ran from the last one on.
        """
        simulator = self._simulator.moving()
        if not self._started:
            raise self._reset_needed("state")
        return read_state(simulator) if simulator.orders_left else last_state(simulator)

    @property
    def day(self) -> DayView:
        """The day so far as read-only arrays: a copy of what `objective` and `allowed` see."""
        simulator = self._simulator.moving()
        if not self._started:
            raise self._reset_needed("day")
        return whole_view(simulator)

    def fork(self, seed: int | None = None) -> Self:
        """An independent copy of this moment, whose later orders and times are drawn afresh."""
        self._require_assignment("fork()")
        if not self._running:
            raise self._reset_needed("fork()")
        # With the extra number, even the day's own seed does not draw the day's real future.
        stream = None if seed is None else [whole_number("seed", seed, 0), 0, 2]
        fork = copy.deepcopy(self)
        fork.np_random, fork.render_mode = np.random.default_rng(stream), None
        fork._replayer = Replayer()
        fork._simulator.day_names = [f"a fork of {self._simulator.day_names[0]}"]
        if self._simulator.orders_left:
            now, seen = self._simulator.now, self._simulator.request + 1
            future = self.instance.demand.after(seen, now).draw(fork.np_random, start=now)
            fork._simulator.replace_future(self.instance.draw(fork.np_random, future))
            if self._simulator.batch.clock["uncertain"].any():
                fork._simulator.redraw_factors(fork.np_random)
        return fork

    def day_log(self) -> DayLog:
        """The orders and visits of the finished day, for `sdd_gym.audit` or your own analysis."""
        if self._running or not self._started:
            raise InputError("day_log() needs a finished day: step until terminated is true")
        return read_day(self._simulator, self._logged_as)

    def render(self) -> Any:
        if self.render_mode is None:
            gymnasium.logger.warn("render() needs a mode: gym.make(..., render_mode='rgb_array')")
            return None
        if not self._started:
            raise self._reset_needed("render()")
        if self._viewer is None:
            from sdd_gym.plotting.viewer import Viewer

            self._viewer = Viewer(self.instance, self.render_mode == "human", [self._title])
        return self._viewer.render(self._simulator, pause=1 / RENDER_FPS)

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_viewer": None, "_simulator": self._simulator.moving()}

    def _require_assignment(self, call: str) -> None:
        if not isinstance(self._decision, Assignment):
            raise InputError(f"{call} is for an env whose actions are vehicles, such as SDDPSD-v0")

    def _reset_needed(self, call: str) -> ResetNeeded:
        if self._retired:
            return ResetNeeded(f"{call} came after this env's evaluation; bind(env) the agent anew")
        when = "after the day's last order" if self._started else "before the first reset"
        return ResetNeeded(f"{call} came {when}; call reset() to start a day")
