"""`sdd-gym inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from sdd_gym.cli import options
from sdd_gym.cli.options import option


def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="An order log, places or a fleet.")],
    config: options.Configs = None,
    sets: options.Sets = None,
    out: Annotated[
        Path | None,
        option("--out", "FILE", "A .png, .pdf or .svg of the places, hours and days; or a folder."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Show how a file is read, what it leaves open, and the settings to save."""
    from sdd_gym.errors import check_keys
    from sdd_gym.scenario.keys import Scenario
    from sdd_gym.studies.inspecting import inspection

    keys = options.parse_assignments(sets, "--set")
    check_keys(keys, Scenario.model_fields)
    options.check_out(out, inspection.SUFFIXES)
    options.report(inspection.inspect(file, config, **keys), as_json, out)
