"""Logs that our own simulator has played, so that the truth about them is known."""

import datetime
from pathlib import Path

import sdd_gym
from sdd_gym.seeds import SELECTION_SEED

HEADER = "placed,x,y,store_x,store_y,ready_at,left_at,delivered_at"


def write_log(path="log.csv", days=10, agent="myopic", **keys):
    lines, instance = [HEADER], sdd_gym.Instance.load(**keys)
    for day in range(days):
        opening = datetime.datetime(2031, 5, 1, 9) + datetime.timedelta(day)
        log = sdd_gym.replay(agent, SELECTION_SEED + day, config=instance)
        simulator = log.finished[agent]
        delivered = simulator.deliveries()
        for order in log.day_log().orders:
            left, door = (
                order.placed + m[order.number] for m in (delivered.to_pickup, delivered.to_door)
            )
            times = (
                opening + datetime.timedelta(minutes=m)
                for m in (order.placed, order.ready, left, door)
            )
            placed, *steps = (f"{time:%Y-%m-%d %H:%M:%S}" for time in times)
            places = (f"{km:.3f}" for km in (order.x, order.y, *instance.depots[order.depot or 0]))
            lines.append(",".join([placed, *places, *steps]))
    Path(path).write_text("\n".join(lines))
    return path
