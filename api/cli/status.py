"""`theatre status`."""

import sys

from api.cli.options import RESULTS, DbOption, FormatOption, NameArgument, OutOption


def status(
    name: NameArgument = None,
    out: OutOption = RESULTS,
    db: DbOption = None,
    format: FormatOption = "table",
) -> None:
    """Show each trajectory's state, week, worker, attempts and error."""
    from api.cli.rows import print_rows
    from planner.store.campaigns import find_campaign, list_campaigns
    from planner.store.database import open_database
    from planner.store.status import TrajectoryStatus, progress, trajectory_statuses

    engine = open_database(db, out)
    chosen = find_campaign(engine, name)
    print_rows(TrajectoryStatus._fields, trajectory_statuses(engine, chosen.name), format)
    sys.stdout.flush()
    for campaign in [chosen] if name else list_campaigns(engine):
        print(f"{campaign.name}: {progress(engine, campaign.name)}", file=sys.stderr)
    engine.dispose()
