"""A rolling-horizon planner on Google OR-Tools: at each order, solve what is open now."""

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

import sdd_gym

TICKS = 100  # a minute, since OR-Tools counts in integers
FOREVER = 10**9
# Costs per minute. Lateness is what counts; the others leave room for orders yet to come.
LATE, BUSY = 100, 25
WARNINGS = {10: 15, 25: 10}  # from so many minutes before the deadline on


class OrTools(sdd_gym.Planner):
    milliseconds = 100

    def plan(self, state, travel):
        firsts = [route[0] for route in state.routes]
        stops = [stop for route in state.routes for stop in route[1:] if stop.order]
        # Each vehicle that is not bound for a depot may make one call, at any of them.
        calls = [(v, depot) for v, s in enumerate(firsts) if s.order for depot in travel.depots]
        places = [*firsts, *stops, state.order, *(depot for _, depot in calls)]
        orders = range(len(firsts), len(firsts) + len(stops) + 1)
        end = len(places)  # one more node, for whichever depot is nearest

        starts = list(range(len(firsts)))
        manager = pywrapcp.RoutingIndexManager(end + 1, len(firsts), starts, [end] * len(firsts))
        model, index = pywrapcp.RoutingModel(manager), manager.NodeToIndex
        at_depot = [getattr(place, "order", place) is None for place in places[: orders.stop]]
        at_depot += [True] * len(calls)

        minutes = np.zeros((end + 1, end + 1))
        minutes[:end, :end] = travel.matrix(places)
        minutes[:end, end] = travel.matrix(places, travel.depots).min(axis=1)
        minutes[:end] += np.where(at_depot, travel.loading_time, travel.service_time)[:, None]
        legs = model.RegisterTransitMatrix((minutes * TICKS).astype(int).tolist())
        costs = model.RegisterTransitMatrix((minutes * TICKS * BUSY).astype(int).tolist())
        model.SetArcCostEvaluatorOfAllVehicles(costs)

        # A dimension takes one soft bound for each stop, so each warning has its own.
        dues = [stop.order.due for stop in stops] + [state.order.due]
        for early, cost in {0: LATE, **WARNINGS}.items():
            model.AddDimension(legs, 0, FOREVER, False, f"time {early}")
            time = model.GetDimensionOrDie(f"time {early}")
            for vehicle, first in enumerate(firsts):
                time.CumulVar(model.Start(vehicle)).SetValue(int(first.arrival * TICKS))
            for node, due in zip(orders, dues, strict=True):
                time.SetCumulVarSoftUpperBound(
                    index(node), max(int((due - early) * TICKS), 0), cost
                )

        # A loaded order stays on its vehicle. Any other comes after a depot.
        model.AddVectorDimension([*map(int, at_depot), 0], 1, True, "loads")
        loads = model.GetDimensionOrDie("loads")
        nodes = {stop.order.number: node for node, stop in zip(orders, stops, strict=False)}
        for vehicle, route in enumerate(state.routes):
            for stop in route[1:]:
                if stop.loaded:
                    model.VehicleVar(index(nodes[stop.order.number])).SetValue(vehicle)
        for node in orders:
            if not getattr(places[node], "loaded", False):
                loads.CumulVar(index(node)).SetValue(1)
        call_nodes = {(v, d.number): node for node, (v, d) in enumerate(calls, orders.stop)}
        for vehicle in {vehicle for vehicle, _ in calls}:
            own = [index(call_nodes[vehicle, depot.number]) for depot in travel.depots]
            model.AddDisjunction(own, 0)
            for call in own:
                model.VehicleVar(call).SetValues([-1, vehicle])

        # Start from the present plan, with the new order last in the route that ends first.
        tours = [
            [nodes[s.order.number] if s.order else call_nodes[v, s.depot] for s in route[1:-1]]
            for v, route in enumerate(state.routes)
        ]
        free = min(starts, key=lambda vehicle: state.routes[vehicle][-1].arrival)
        if not any(at_depot[node] for node in (free, *tours[free])):
            tours[free].append(call_nodes[free, 0])
        tours[free].append(orders[-1])

        settings = pywrapcp.DefaultRoutingSearchParameters()
        guided = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
        settings.local_search_metaheuristic = guided
        settings.time_limit.FromMilliseconds(self.milliseconds)
        model.CloseModelWithParameters(settings)
        start = model.ReadAssignmentFromRoutes([[index(n) for n in tour] for tour in tours], True)
        if solution := start and model.SolveFromAssignmentWithParameters(start, settings):
            tours = [list(_visited(model, manager, solution, vehicle)) for vehicle in starts]

        routes = [[first, *(places[n] for n in t)] for first, t in zip(firsts, tours, strict=True)]
        return [_homeward(vehicle, route, travel) for vehicle, route in enumerate(routes)]


def _visited(model, manager, solution, vehicle):
    index = solution.Value(model.NextVar(model.Start(vehicle)))
    while not model.IsEnd(index):
        yield manager.IndexToNode(index)
        index = solution.Value(model.NextVar(index))


def _homeward(vehicle, route, travel):
    home = travel.home(route[-1], vehicle)
    return route if len(route) == 1 and route[0].depot == home.number else [*route, home]
