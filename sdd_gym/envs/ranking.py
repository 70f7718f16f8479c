"""What a `Shortlist` makes of a batch of observations: ranked vehicles, and their features."""

import numpy as np
from gymnasium import spaces

from sdd_gym.engine.observations.acceptance import (
    CANDIDATE_COLUMNS,
    REQUEST_COLUMNS,
    Candidate,
    Request,
)
from sdd_gym.engine.observations.features import (
    LIMIT,
    ORDER_FEATURES,
    VEHICLE_FEATURES,
    Order,
    Vehicle,
    observation_size,
)
from sdd_gym.envs.observation import accepting_fleet, shown_available
from sdd_gym.support.arrays import Integers, Singles

END_WEIGHT = 0.3  # of the `weighted` rule

# What is shown, each with a factor that makes it about as large as it is telling.
OF_THE_ORDER = {Order.TIME_OF_DAY: 0.5, Order.CLOSING: 0.5, Order.COVER: 0.5}
OF_THE_ORDER |= {Order.FROM_DEPOT: 0.3, Order.ALLOWED: 0.3}
OF_THE_FLEET = {Vehicle.DELAY_CHANGE: 0.2, Vehicle.TIGHT: 0.4, Vehicle.ENDS_IN: 0.5}  # its means
OF_THE_FLEET |= {Vehicle.LEAST_SLACK_BEFORE: 1.0, Vehicle.UNLOADED: 0.5}
OF_THE_FIRST = {Vehicle.DELAY_CHANGE: 0.3, Vehicle.END_CHANGE: 0.2}
OF_THE_OTHERS = {  # less the first's
    Vehicle.DELAY_CHANGE: 1.5,
    Vehicle.END_CHANGE: 1.0,
    Vehicle.ORDER_SLACK: 1.0,
    Vehicle.LEAST_SLACK: 1.0,
    Vehicle.TIGHT: 0.4,
    Vehicle.TIGHT_CHANGE: 1.0,
    Vehicle.ENDS_IN: 0.7,
    Vehicle.DEPOT_IN: 0.4,
    Vehicle.DEPOT_IN_BEFORE: 0.4,
    Vehicle.CARRIED_PAST_DEPOT: 1.0,
    Vehicle.NEW_LOAD: 0.3,
    Vehicle.ORDER_DETOUR: 1.0,
}
_PARTS = [
    (np.array(list(part), np.int64), np.array(list(part.values()), np.float32))
    for part in (OF_THE_ORDER, OF_THE_FLEET, OF_THE_FIRST, OF_THE_OTHERS)
]

# Under hard deadlines these are shown instead, as they are.
OF_THE_REQUEST = [Request.TIME_LEFT, Request.LOAD, Request.PRESSURE_NOW, Request.FROM_DEPOT]
OF_THE_REQUEST += [Request.ALLOWED, Request.FLEET_BUSY, Request.AVAILABLE_SHARE]
OF_EACH_RANK = [Candidate.AVAILABLE, Candidate.EFFORT, Candidate.DETOUR, Candidate.NEW_LOAD]
OF_EACH_RANK += [Candidate.UNLOADED, Candidate.CARRIED, Candidate.BUSY, Candidate.LOADS_IN]
OF_EACH_RANK += [Candidate.ORDER_SLACK, Candidate.LEAST_SLACK, Candidate.SIZE]


def shortlist_space(size: int, may_refuse: bool = False) -> spaces.Box:
    if may_refuse:
        length = len(OF_THE_REQUEST) + size * len(OF_EACH_RANK)
        return spaces.Box(-LIMIT, LIMIT, (length,), np.float32)
    length = len(OF_THE_ORDER) + len(OF_THE_FLEET) + len(OF_THE_FIRST)
    return spaces.Box(-LIMIT, LIMIT, (length + (size - 1) * len(OF_THE_OTHERS),), np.float32)


def shortlisted(observations: Singles, size: int) -> tuple[Singles, Integers]:
    """What the wrapper shows for a batch of SDDPSD-v0, and the vehicle of each rank."""
    rows, costs = _rows_and_costs(observations)
    available = shown_available(observations)
    ranking = np.where(available, costs, np.inf).argsort(axis=1, kind="stable")
    counts, ranks, days = (
        available.sum(axis=1, keepdims=True),
        np.arange(size),
        np.arange(len(rows)),
    )
    vehicles = ranking[days[:, None], np.where(ranks < counts, ranks, 0)]
    listed, means = (
        rows[days[:, None], vehicles],
        rows.sum(axis=1, where=available[..., None]) / counts,
    )
    sources = observations, means, listed[:, 0], listed[:, 1:] - listed[:, :1]
    parts = [
        (source[..., columns] * factors).reshape(len(rows), -1)
        for source, (columns, factors) in zip(sources, _PARTS, strict=True)
    ]
    return np.concatenate(parts, axis=1, dtype=np.float32).clip(-LIMIT, LIMIT), vehicles


def shortlisted_or_refused(observations: Singles, size: int) -> tuple[Singles, Integers]:
    """`shortlisted` for SDDPSD-Accept-v0. The refusal follows the ranks, and fills them if need be.

    After the first, vehicles rank by their effort, so that a drone can rank beside a van.
    """
    fleet, days = accepting_fleet(observations.shape[1]), np.arange(len(observations))
    shared, extra = np.split(observations, [observation_size(fleet)], axis=1)
    rows = extra[:, REQUEST_COLUMNS:].reshape(len(days), fleet, CANDIDATE_COLUMNS)
    available = rows[..., Candidate.AVAILABLE] > 0
    first = np.where(available, _rows_and_costs(shared)[1], np.inf).argmin(axis=1)
    efforts = np.where(available, rows[..., Candidate.EFFORT], np.inf)
    efforts[days, first] = -np.inf
    counts, ranks = available.sum(axis=1, keepdims=True), np.arange(size)
    ranking = efforts.argsort(axis=1, kind="stable")
    vehicles = ranking[days[:, None], np.where(ranks < counts, ranks, 0)]
    listed = rows[days[:, None], vehicles][..., OF_EACH_RANK].reshape(len(days), -1)
    actions = np.column_stack([np.where(counts > 0, vehicles, fleet), np.full(len(days), fleet)])
    return np.hstack([extra[:, OF_THE_REQUEST], listed]), actions


def _rows_and_costs(observations: Singles) -> tuple[Singles, Singles]:
    rows = observations[:, ORDER_FEATURES:].reshape(len(observations), -1, VEHICLE_FEATURES)
    costs = rows[..., Vehicle.DELAY_CHANGE] + np.float32(END_WEIGHT) * rows[..., Vehicle.END_CHANGE]
    return rows, costs
