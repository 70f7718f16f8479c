"""Which columns say where an order's goods are: a second pair of coordinates, or a name."""

from collections.abc import Callable, Iterator

from sdd_gym.files.columns.finding_places import named_pairs
from sdd_gym.files.columns.roles import ColumnRoles
from sdd_gym.files.header_words import COURIER, CUSTOMER, FILLER, PAIRS, STORE, plain_name

STORE_ROLES = ("store", *(f"store_{axis}" for pair in PAIRS for axis in pair))
_NAMES = STORE - {"from", "start", "pick", "source"} | {"outlet", "poi"}


def possible_stores(column_roles: ColumnRoles) -> list[dict[str, int]]:
    """Each set of columns that could give the stores, by role: coordinates, or else names."""
    if given := {
        role: column_roles.columns[role] for role in STORE_ROLES if role in column_roles.columns
    }:
        return [given]
    axes = PAIRS[0] if "latitude" in column_roles.columns else PAIRS[1]
    spare = ColumnRoles(
        column_roles.sheet,
        column_roles.prefix,
        {f"_{r}": c for r, c in column_roles.columns.items()},
    )
    pairs = [pair for pair in named_pairs(spare, axes) if pair.places]
    pairs = [pair for pair in pairs if not pair.owner & COURIER]
    points = [pair.columns for pair in pairs if pair.owner & STORE]
    points = points or [pair.columns for pair in pairs if not pair.owner & CUSTOMER]
    points += [(c, c) for c in column_roles.free("point") if column_roles.words(c) & STORE]
    if points and not column_roles.given & set(STORE_ROLES[1:]):
        return [{f"store_{axis}": c for axis, c in zip(axes, pair, strict=True)} for pair in points]
    return [
        {"store": column}
        for column in column_roles.free("text", "number")
        if column_roles.words(column) & _NAMES
        and column_roles.words(column) <= STORE | _NAMES | FILLER | {"name", "code"}
        and "store" not in column_roles.given
    ]


def assign_stores(column_roles: ColumnRoles, in_depots: Callable[[], list[set[str]]]) -> None:
    """Find the stores' columns. The values in the depots' file may settle what headers do not."""
    ways, is_named = possible_stores(column_roles), True
    if len(ways) != 1 and all("store" in way for way in ways) and "store" not in column_roles.given:
        known = [{"store": column} for column in _columns_like(column_roles, in_depots())]
        is_named = bool(ways)
        ways = [way for way in ways if way in known] or ways or known
    # Small numbers, such as a count of items, may be those of the depots by chance.
    if len(ways) != 1 or not (is_named or column_roles.sheet.kinds[ways[0]["store"]] == "text"):
        problem = "several columns could be" if ways[1:] else "no column is known to be"
        raise column_roles.ask(
            f"stock='logged' needs each order's store, and {problem} that. In `columns`, name "
            "store_latitude and store_longitude, store_x and store_y, or store",
            *(column_roles.answer(**way) for way in ways),
        )
    column_roles.columns |= ways[0]


def _columns_like(column_roles: ColumnRoles, others: list[set[str]]) -> Iterator[int]:
    """The columns whose values are mostly in one of `others`, unless all their rows are alike."""
    for column in column_roles.free("text", "number"):
        cells = [plain_name(cell) for cell in column_roles.sheet.sample[column] if cell]
        found = max((sum(cell in other for cell in cells) for other in others), default=0)
        if 2 * found > len(cells) and len(set(cells)) > 1:
            yield column
