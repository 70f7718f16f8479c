"""What a user should know of how their keys were taken."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sdd_gym.demand.days import Demand
from sdd_gym.demand.locations import IOWA_CITY_DEPOTS
from sdd_gym.demand.pattern import Pattern
from sdd_gym.demand.pickup import PickupPoints
from sdd_gym.files.loading import Account
from sdd_gym.files.places.plausibility import MAX_OFF_ROAD_KM
from sdd_gym.files.questions import as_flags
from sdd_gym.files.table import counted
from sdd_gym.scenario.clock import moment_text
from sdd_gym.scenario.keys import Scenario, rivals
from sdd_gym.scenario.reading import Reading
from sdd_gym.simulation.settings.choices import Choices
from sdd_gym.simulation.settings.fleet import Groups, cautions_on, gaps_in, remarks_on
from sdd_gym.simulation.settings.inputs import Inputs
from sdd_gym.simulation.settings.own_demand import OwnDemand
from sdd_gym.simulation.settings.travel_models import traffic_note
from sdd_gym.support.arrays import MINUTE, Floats

IDLE_IN_REPLAY = ("expected_orders", "demand_profile", "deadline_mix", "order_log", "locations")
FAR_FROM_TABLE = 0.5  # km
NOTABLE_SHARE = 0.01
LONG_STRETCH, JUST_OUTSIDE = 120, 5  # minutes
_TABLES = {"grid": "studies", "study": "studies", "train": "training"}


class Derivation(NamedTuple):
    """What the user chose, and what came of it."""

    choices: Choices
    inputs: Inputs
    scenario: Scenario  # with the fitted values
    groups: Groups | None  # as they were given
    demand: Demand
    pickup: PickupPoints | None


def notes_on(derivation: Derivation, depots: Floats, on_siting: bool = True) -> Iterator[str]:
    """All notes. A study that chooses the depots leaves out the one `on_siting`."""
    choices, inputs, scenario, groups, demand, _ = derivation
    keys, pattern = choices.keys, inputs.pattern
    replayed = inputs.logged if choices.replay else None
    for use, description in inputs.log_descriptions:
        is_replayed = use == "replay" and choices.replay
        yield f"{'Replaying' if is_replayed else 'Demand is modelled on'} {description}"
    yield from inputs.notes
    if pattern and pattern.opening and inputs.log_descriptions:
        first, last = (moment_text(m, scenario.opening_time) for m in (0, scenario.horizon))
        hours = f"{first} to {'24:00' if last == '00:00' else last}"
        yield f"Orders are taken from {hours}, and a vehicle without a shift is paid for all that."
    if isinstance(demand, OwnDemand):
        effect = "shapes only what agents expect" if replayed else "draws the days"
        source = f"{demand.sample.days} of its days"
        yield f"{demand.reader.hook} {effect}. Forecasts are estimated from {source}."
    if choices.hooks.allowed:
        yield f"{choices.hooks.allowed} says which vehicles may take each order."
    for account in inputs.accounts:
        yield from account.notes
        yield from (
            str(one) for one in account.suggestions if one.about == "delivered" and replayed
        )
        if "delivered" in account.columns and not replayed:
            yield "columns.delivered changes no drawn day; a replay of the log is compared with it."
    if pattern and not replayed and keys.volumes == "poisson" and pattern.swings_widely:
        volumes = pattern.volumes
        yield (
            f"The log's days vary much more than the drawn ones: from {volumes.min():,} to "
            f"{volumes.max():,} orders, with a standard deviation of {volumes.std(ddof=1):,.0f} "
            f"for Poisson's {volumes.mean() ** 0.5:,.0f}. Busy days set the fleet: "
            "--set volumes=logged draws them too."
        )

    if choices.sets_one_deadline:
        in_grid = choices.deadline_from_grid
        deadline = "Each cell's deadline" if in_grid else f"deadline={keys.deadline:g}"
        if replayed and not replayed.yield_to_deadline(in_grid):
            if replayed.own_deadlines:
                blank = replayed.orders - replayed.own_deadlines
                yield f"{deadline} holds only for the {blank:,} orders without one of their own."
        elif replayed or (pattern and pattern.has_deadlines):
            yield f"{deadline} takes the place of the log's deadlines."
    elif pattern and not (pattern.has_deadlines or choices.sets("deadline_mix")):
        yield from _on_no_promise(inputs, keys.deadline)
    if pattern and choices.sets("horizon") and (late := (pattern.minutes > keys.horizon).sum()):
        fate = "are replayed all the same" if replayed else "count towards its last hour"
        yield f"{late:,} of the log's orders come after horizon={keys.horizon:g}; they {fate}."
    elif replayed and (
        late := sum((day[:, MINUTE] > scenario.horizon).sum() for day in replayed.days)
    ):
        end = moment_text(scenario.horizon, scenario.opening_time)
        yield f"{late:,} replayed orders come after the horizon, {end}; they count all the same."
    are_given = keys.depots is not None or (choices.parts and choices.parts.depots is not None)
    are_known = inputs.store_points or np.array_equal(depots, IOWA_CITY_DEPOTS)
    if on_siting and not (are_given or are_known):
        yield "No depots were given, so they are sited at the city's k-means centres."

    yield from _on_pickup(derivation)
    yield from _on_preparation(choices, inputs)
    yield from _on_travel(choices, inputs)
    if note := traffic_note(scenario):
        yield note
    has_capacity = keys.capacity is not None or any("capacity" in g for g in groups or ())
    if not has_capacity and pattern and pattern.sizes is not None:
        yield "The orders' sizes play no part, since no capacity is set."
    yield from remarks_on(groups or (), scenario)
    yield from cautions(derivation)
    used = {"opening_time", *(key for account in inputs.accounts for key in account.used)}
    if choices.sets("opening_time") and not any("opening_time" in a.used for a in inputs.accounts):
        yield f"By opening_time, minute 0 is {keys.opening_time:%H:%M}."
    for key in Reading.model_fields:
        if choices.parts is None and choices.sets(key) and key not in used:
            why = "the files leave it nothing to say" if inputs.accounts else "no file is given"
            yield f"{key} does not change how anything is read: {why}."
    for table in choices.idle_tables:
        yield f"The config's [{table}] table does not apply here; it is for {_TABLES[table]}."


def _on_no_promise(inputs: Inputs, deadline: float) -> Iterator[str]:
    offers = (one for account in inputs.accounts for one in account.suggestions)
    if not any(one.about == "deadline" for one in offers):  # which would say so itself
        yield (
            f"The log names no promise, so {deadline:g} minutes are assumed. To give yours: "
            "--set deadline=MINUTES"
        )


def _on_pickup(derivation: Derivation) -> Iterator[str]:
    pickup, keys = derivation.pickup, derivation.choices.keys
    if pickup is None:
        return
    if isinstance(keys.pickup_points, int):
        yield "The pickup points are sited at the city's k-means centres."
    logged = derivation.inputs.logged if derivation.choices.replay else None
    if logged and not logged.is_log:
        yield "Rows given in code stay as they are, so pickup_share does not apply to them."
        return
    near = pickup.share_within_reach(derivation.demand.city.sample)
    yield (
        f"{near:.0%} of the customers live within {pickup.radius:g} km of a pickup point. That "
        f"{pickup.share:.0%} of those collect there is an assumption (pickup_share), and moves "
        f"{near * pickup.share:.0%} of all orders."
    )


def _on_preparation(choices: Choices, inputs: Inputs) -> Iterator[str]:
    logged = inputs.preparations
    given = [key for key in ("preparation_time", "preparation_spread") if choices.sets(key)]
    if inputs.logged and choices.replay and inputs.logged.has_ready_times:
        others = f"by {' and '.join(given)}" if given else "like those of the log"
        yield f"The log's own ready times hold. For an order without one, it is drawn {others}."
    elif logged is not None:
        changed = f", but with your {' and '.join(given)}" if given else ""
        yield f"Preparation is drawn like the log's (mean {logged.mean():.1f} minutes){changed}."


def _on_travel(choices: Choices, inputs: Inputs) -> Iterator[str]:
    keys = choices.keys
    if inputs.map is not None:
        scale = "traffic scales them" if keys.traffic else "to slow them by 30%: --set traffic=1.3"
        yield (
            f"Travel is by {keys.road_profile} on the roads of {keys.roads} (© OpenStreetMap "
            f"contributors). The times are free-flow; {scale}."
        )
        yield from _left_off_the_map(inputs)
    if inputs.table is not None:
        distances = (
            "It has no distances, so distance is an estimate: straight lines times detour_factor."
            if inputs.table.km is None
            else "Distances are its own too."
        )
        yield f"Travel is by a table between {len(inputs.table.minutes):,} points. {distances}"
        yield from _straight_only(keys, "a point of the table")
        if (far := inputs.table.anchors.nearest(inputs.city.sample)[1].mean()) > FAR_FROM_TABLE:
            yield (
                f"Customers lie {far:.1f} km from its points on average, and drive "
                "straight to them."
            )


def _left_off_the_map(inputs: Inputs) -> Iterator[str]:
    streets = inputs.map
    assert streets is not None
    if streets.ferries:
        yield f"Ferries are left out; the extract has {streets.ferries:,}."
    if streets.cut_off_share >= NOTABLE_SHARE:
        yield f"{streets.cut_off_share:.0%} of the streets are cut off from the rest, and left out."
    off, is_cut_off = streets.off_road(inputs.frame)(inputs.city.sample)
    if (astray := is_cut_off | (off > MAX_OFF_ROAD_KM)).any():
        yield (
            f"For {astray.mean():.1%} of the customers, the road is far away or cut off from the "
            f"rest. They drive straight to a connected one, {off[astray].mean():.1f} km on average."
        )


def cautions(derivation: Derivation) -> Iterator[str]:
    """The notes that are warnings where there is no output to put them in."""
    choices, inputs, scenario, groups, demand, _ = derivation
    yield from _idle_keys(choices, inputs)
    if isinstance(demand, OwnDemand):
        yield from demand.cautions(choices.keys)
    elif choices.demand and choices.demand.expected_orders != scenario.expected_orders:
        yield "expected_orders does not apply: the Instance has a demand of its own."
    if groups is not None:
        if choices.sets("vehicles") and choices.keys.vehicles != scenario.vehicles:
            yield f"vehicles={choices.keys.vehicles} does not apply: fleet takes its place."
        yield from cautions_on(groups, scenario)
        yield from _unstaffed(derivation, groups)
    for account in inputs.accounts:
        yield from (f"{account.source}: {text}" for text in account.cautions)
        yield from suggestions(choices, account)
    if inputs.pattern is not None:
        yield from on_a_stretched_day(choices.keys, inputs.pattern, scenario)


def _unstaffed(derivation: Derivation, groups: Groups) -> Iterator[str]:
    choices, inputs, scenario, *_ = derivation
    if inputs.logged and choices.replay:
        first = last = np.concatenate([day[:, MINUTE] for day in inputs.logged.days])
    else:
        rates = np.array(scenario.demand_profile or [1])
        edges = np.linspace(0, scenario.horizon, len(rates) + 1)
        first, last = edges[:-1][rates > 0], edges[1:][rates > 0] - 1e-6
    if spans := [
        " to ".join(moment_text(minute, scenario.opening_time) for minute in (start, end))
        for start, end in gaps_in(groups, scenario)
        if ((first < end) & (last >= start)).any()
    ]:
        fate = "are refused unless they can wait" if scenario.hard_deadlines else "wait"
        yield f"Nobody works from {' and from '.join(spans)}, though orders come then; they {fate}."


def suggestions(choices: Choices, account: Account) -> Iterator[str]:
    """Suggestions of the file's unused columns, where a default stands in for them."""
    for suggestion in account.suggestions:
        if suggestion.about == "deadline" and not any(map(choices.sets, rivals("deadline"))):
            default = f"deadline={choices.keys.deadline:g}"
            yield f"The default {default} holds for {account.source}. {suggestion}"
        elif suggestion.about == "ready" and not choices.sets("preparation_time"):
            yield f"{account.source}: goods count as ready when they are ordered. {suggestion}"
        elif suggestion.about == "slot" or (
            suggestion.about == "stock" and not choices.sets("stock")
        ):
            yield f"{account.source}: {suggestion}"


def on_a_stretched_day(keys: Scenario, pattern: Pattern, scenario: Scenario) -> Iterator[str]:
    """`scenario` is `keys` with the hours that were fitted to the log."""
    (first, last), opening = pattern.busy_hours, scenario.opening_time
    least = max(LONG_STRETCH, (last - first) / 4)
    effect = "which adds working time and moves the parts of traffic"
    late, early = (pattern.minutes > last).sum(), (pattern.minutes < first).sum()
    may_close, may_open = (key not in keys.model_fields_set for key in ("horizon", "opening_time"))
    is_near = first - pattern.minutes.min(initial=first) <= JUST_OUTSIDE
    just_early = bool(early and may_open and is_near)
    is_near = pattern.minutes.max(initial=0) - last <= JUST_OUTSIDE
    just_late = bool(late and may_close and is_near)
    if opening and (just_early or just_late):
        start, end = first * just_early, last if just_late else scenario.horizon
        keys_for_it = {"opening_time": moment_text(start, opening), "horizon": round(end - start)}
        yield (
            f"Only {counted(early * just_early + late * just_late, 'order')}, just outside the "
            f"hours {moment_text(start, opening)} to {moment_text(end, opening)}, add "
            f"{counted(just_early + just_late, 'paid hour')} for each vehicle. For those hours: "
            + as_flags(keys_for_it | ({"bad_rows": "skip"} if just_early else {}))
        )
    if late and scenario.horizon - last >= least and may_close:
        yield (
            f"Only {counted(late, 'order')} after {moment_text(last, opening)} stretch the day to "
            f"{moment_text(scenario.horizon, opening)}, {effect}. To close earlier: "
            f"--set horizon={last:g}"
        )
    if early and first >= least and opening and may_open:
        later = {"opening_time": moment_text(first, opening), "bad_rows": "skip"}
        yield (
            f"Only {counted(early, 'order')} before {later['opening_time']} stretch the day back "
            f"to {opening:%H:%M}, {effect}. To leave those out: {as_flags(later)}"
        )


def _straight_only(keys: Scenario, reach: str) -> Iterator[str]:
    for key in ("speed", "detour_factor"):
        if getattr(keys, key) != Scenario.model_fields[key].default:
            yield f"{key} holds only for the straight drive to {reach}; traffic scales all times."


def _idle_keys(choices: Choices, inputs: Inputs) -> Iterator[str]:
    """The keys of the problem that do not do what they say."""
    if inputs.store_points and choices.keys.depots is not None:
        yield "depots does not apply: with stock='logged', the log's stores are the depots."
    is_prepared = choices.keys.preparation_time or inputs.preparations is not None
    if choices.keys.preparation_spread and not is_prepared:
        yield "preparation_spread does not apply: preparation_time is 0."
    for key in ("pickup_radius", "pickup_share"):
        if choices.sets(key) and choices.keys.pickup_points is None:
            yield f"{key} does not apply: no pickup_points are given."
    if choices.sets("road_profile") and inputs.map is None:
        yield "road_profile does not apply: no roads are given."
    if inputs.map is not None:
        yield from _straight_only(choices.keys, "a road")
    if choices.keys.volumes == "logged" and (
        inputs.pattern is None or (inputs.logged and choices.replay)
    ):
        yield "volumes does not apply: it is for days drawn like those of a log (--demand)."
    if inputs.logged and choices.replay:
        is_joined = any("customer" in account.columns for account in inputs.accounts)
        is_replayed = {"order_log": choices.replays_its_order_log, "locations": is_joined}
        for key in IDLE_IN_REPLAY:
            if choices.sets(key) and not is_replayed.get(key):
                also = ", and where depots are sited" if key in ("order_log", "locations") else ""
                yield f"{key} does not change the replayed days, only what agents expect{also}."
        if inputs.logged.own_deadlines < inputs.logged.orders:
            return  # `deadline` holds for the others
    if choices.sets("deadline") and choices.sets("deadline_mix"):
        yield f"deadline={choices.keys.deadline:g} does not apply: deadline_mix takes its place."
