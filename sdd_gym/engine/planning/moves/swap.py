"""Trade two unloaded orders between routes, each to its best position in the other."""

from sdd_gym.engine.compiling.decorators import routine
from sdd_gym.engine.compiling.hints import at
from sdd_gym.engine.dynamics.edits import stops_of
from sdd_gym.engine.dynamics.records import Day
from sdd_gym.engine.planning.estimates import best_opening
from sdd_gym.engine.planning.plan import Plan, draft, is_spent, notes_of
from sdd_gym.engine.planning.trials import draft_with, draft_without, keep_both_if_better

ESTIMATE_MARGIN = 0.1  # trips of cost by which two offers may fall short and still be tried


@routine
def swap(day: Day, plan: Plan, one: int, other: int) -> bool:
    """Tries the pairs whose offers promise a gain, so `relocate_between` must have run."""
    without, new_one, new_other = draft(day, 0), draft(day, 1), draft(day, 2)
    ours, our_notes = stops_of(day, one), notes_of(day, plan, one)
    theirs, their_notes = stops_of(day, other), notes_of(day, plan, other)
    margin = ESTIMATE_MARGIN * day.rules[0].trip
    before = plan.routes[one].cost + plan.routes[other].cost
    for position in range(plan.routes[one].load_at + 1, len(ours) - 1):
        given, drafted = at(ours, position), False
        if given.loaded or given.at_depot:
            continue
        for rival in range(plan.routes[other].load_at + 1, len(theirs) - 1):
            taken, offers = at(theirs, rival), at(our_notes, position).offer
            if is_spent(plan):
                return False
            if taken.loaded or taken.at_depot or offers + at(their_notes, rival).offer >= margin:
                continue
            if not drafted:
                draft_without(day, plan, one, position, without)
                drafted = True
            draft_without(day, plan, other, rival, new_other)
            here = best_opening(day, plan, without, taken.place, loaded=False)
            there = best_opening(day, plan, new_other, given.place, loaded=False)
            rest = plan.routes[without].cost + plan.routes[new_other].cost
            if rest + here.cost + there.cost < before:
                draft_with(day, plan, without, here, taken.place, loaded=False, target=new_one)
                draft_with(day, plan, new_other, there, given.place, loaded=False, target=new_other)
                if keep_both_if_better(day, plan, one, new_one, other, new_other):
                    return True
    return False
