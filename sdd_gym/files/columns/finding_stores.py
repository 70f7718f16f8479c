"""Which columns say where an order's goods are: a second pair of coordinates, or a name."""

from sdd_gym.files.columns.finding_places import named_pairs
from sdd_gym.files.columns.roles import Casting
from sdd_gym.files.header_words import COURIER, CUSTOMER, FILLER, PAIRS, STORE

STORE_ROLES = ("store", *(f"store_{axis}" for pair in PAIRS for axis in pair))
_NOT_A_NAME = {"from", "start", "pick", "source"}


def possible_stores(casting: Casting) -> list[dict[str, int]]:
    """Each way to cast them, as roles and their columns: the pairs, or else the names."""
    if given := {role: casting.columns[role] for role in STORE_ROLES if role in casting.columns}:
        return [given]
    axes = PAIRS[0] if "latitude" in casting.columns else PAIRS[1]
    spare = Casting(casting.sheet, casting.prefix, {f"_{r}": c for r, c in casting.columns.items()})
    pairs = [pair for pair in named_pairs(spare, axes) if pair.places]
    pairs = [pair for pair in pairs if not pair.owner & COURIER]
    points = [pair.columns for pair in pairs if pair.owner & STORE]
    points = points or [pair.columns for pair in pairs if not pair.owner & CUSTOMER]
    points += [(c, c) for c in casting.free("point") if casting.words(c) & STORE]
    if points and not casting.given & set(STORE_ROLES[1:]):
        return [{f"store_{axis}": c for axis, c in zip(axes, pair, strict=True)} for pair in points]
    return [
        {"store": column}
        for column in casting.free("text", "number")
        if casting.words(column) & STORE - _NOT_A_NAME
        and casting.words(column) <= STORE | FILLER | {"name", "code"}
        and "store" not in casting.given
    ]


def cast_stores(casting: Casting) -> None:
    ways = possible_stores(casting)
    if len(ways) != 1:
        problem = "several columns could be" if ways else "no column is known to be"
        raise casting.ask(
            f"stock='logged' needs each order's store, and {problem} that. In `columns`, name "
            "store_latitude and store_longitude, store_x and store_y, or store",
            *(casting.answer(**way) for way in ways),
        )
    casting.columns |= ways[0]
