"""Which columns say where an order's goods are: a second pair of coordinates, or a name."""

from collections.abc import Callable, Iterator

from sdd_gym.files.columns.finding_places import named_pairs
from sdd_gym.files.columns.roles import Casting
from sdd_gym.files.header_words import COURIER, CUSTOMER, FILLER, PAIRS, STORE, plain_name

STORE_ROLES = ("store", *(f"store_{axis}" for pair in PAIRS for axis in pair))
_NAMES = STORE - {"from", "start", "pick", "source"} | {"outlet", "poi"}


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
        if casting.words(column) & _NAMES
        and casting.words(column) <= STORE | _NAMES | FILLER | {"name", "code"}
        and "store" not in casting.given
    ]


def cast_stores(casting: Casting, in_depots: Callable[[], list[set[str]]]) -> None:
    """Where the headers leave a doubt, the values of each column of the depots may settle it."""
    ways, is_named = possible_stores(casting), True
    if len(ways) != 1 and all("store" in way for way in ways) and "store" not in casting.given:
        known = [{"store": column} for column in _columns_like(casting, in_depots())]
        is_named = bool(ways)
        ways = [way for way in ways if way in known] or ways or known
    # Small numbers, such as a count of items, may be those of the depots by chance.
    if len(ways) != 1 or not (is_named or casting.sheet.kinds[ways[0]["store"]] == "text"):
        problem = "several columns could be" if ways[1:] else "no column is known to be"
        raise casting.ask(
            f"stock='logged' needs each order's store, and {problem} that. In `columns`, name "
            "store_latitude and store_longitude, store_x and store_y, or store",
            *(casting.answer(**way) for way in ways),
        )
    casting.columns |= ways[0]


def _columns_like(casting: Casting, others: list[set[str]]) -> Iterator[int]:
    """Those with most of their values in one of these, unless all rows are alike, as in a city."""
    for column in casting.free("text", "number"):
        cells = [plain_name(cell) for cell in casting.sheet.sample[column] if cell]
        found = max((sum(cell in other for cell in cells) for other in others), default=0)
        if 2 * found > len(cells) and len(set(cells)) > 1:
            yield column
