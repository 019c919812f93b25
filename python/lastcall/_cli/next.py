"""`lastcall next`: whom to ask now, and whom later, given what the log says."""

from dataclasses import replace

from lastcall import InputError
from lastcall._cli import flags, log_rows, next_output, options, rerun
from lastcall._cli.file_columns import inputs_of
from lastcall._cli.job import Job, command
from lastcall._files import Column
from lastcall._model.limits import limits
from lastcall._model.rules import ITEMS
from lastcall._model.times import Delays
from lastcall._solvers.choice import timetables_for
from lastcall._solvers.day import DAY
from lastcall._solvers.schedule import ORDER, SCHEDULE
from lastcall._tables.situation import Situation


@command(
    *flags.of(
        replace(ITEMS, help="The items with which each sale began. The log says what has sold.")
    ),
    options.BY,
    options.option(
        "--deadline",
        "When the sale ends: 14:00, 2027-01-05 14:00, +3h, a number, or a column.",
        required=True,
        metavar="TIME",
    ),
    options.option(
        "--every", "How often offers can be sent, such as 5m.", required=True, metavar="LENGTH"
    ),
    options.option(
        "--delays",
        "How many of those who accept have done so by when, such as 1m=47%,1h=81%,6h=100%."
        "  [default: learnt from the log]",
        metavar="LENGTH=SHARE,...",
    ),
    options.option(
        "--declining", "The share of the others who say no aloud.  [default: 0]", metavar="SHARE"
    ),
    options.option("--expires-after", "How long an offer stays open.", metavar="LENGTH"),
    options.option(
        "--log",
        "The offers of this sale and of earlier ones. Without it, the sale is new.",
        metavar="FILE",
    ),
    *options.FEATURES,
    options.option(
        "--sale", "Without --by, what the log's column sale calls this one.", metavar="NAME"
    ),
    options.option("--now", "The time of the first batch.  [default: the clock]", metavar="TIME"),
    *options.output(
        "Write the offers to send now, as rows to append to the log.", same_format=False
    ),
    *options.REPORTS,
    *flags.of(ORDER),
    *flags.rules_of(DAY),
    *flags.of(*SCHEDULE.inputs),
    *options.READING_OF_LOG,
    name="next",
)
def next_offers(job: Job) -> None:
    """Say whom to ask now and whom later, when offers stay open.

    Send the offers, and add them to the log with their outcomes as those come in. Then run the
    command again. It never writes to the log. If FILE has no probabilities, or with --feature,
    they are learnt from the log. With --max-per-customer or --max-wins, the sales of --by share
    their customers and are planned together.
    """
    given, solver = dict(job.given), timetables_for(job.given)
    table = job.read_table(*inputs_of(solver, given))
    deadline = Column(given["deadline"], "--deadline")
    in_column = table.has(deadline) or not any(map(str.isdigit, deadline.name))
    with flags.naming_flags():
        log = job.open_log(
            given, ("feature", "label", "log_sheet", "log_encoding", "outcome"), needs_keys=True
        )
        keywords = given | {"delays": _delays(job), "features": list(log.features)}
        if in_column:
            del keywords["deadline"]
        situation = Situation(keywords, flags.spell)
        situation.complete(
            None if log.table is None else log.source(),
            log.sale_names_in(table),
            limits(),
            has_chances=table.has(given["probability"]) or "probability" in rerun.typed(),
        )
        if job.out:
            log_rows.check_destination(log, job.out)
        given["deadline"] = deadline if in_column else None
        learnt = {"situation": situation, "history": situation.history}
        file = log.frame_of(table, solver, given, situation.log, **learnt)
        if job.out and "customer" not in file.sources:
            raise InputError("--out needs the customers' ids. Name their column with --customer")
        plans = job.plan(file, "Planning")

    if job.out:
        log_rows.write_offers(job, log, file, plans, situation)
    # The page says how to make it again, which needs this very time.
    rerun.typed().setdefault("now", situation.clock.exact(0))
    job.write_reports(file, plans)
    if job.as_json:
        next_output.print_json(file, plans, situation)
    else:
        next_output.summarise(job, file, plans, situation)


def _delays(job: Job) -> Delays | None:
    if "delays" not in job.given:
        if "declining" in job.given:
            raise InputError("--declining is learnt with the delays, so it needs --delays")
        return None

    def share(text: str) -> float:
        return float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)

    points = job.given["delays"].split(",")
    try:
        after, shares = zip(*(point.split("=") for point in points), strict=True)
        numbers = list(map(share, shares))
    except ValueError:
        raise InputError("--delays must be written as 1m=47%,1h=81%,6h=100%") from None
    try:
        return Delays(
            [each.strip() for each in after], numbers, share(job.given.get("declining", "0"))
        )
    except InputError as error:
        if error.argument == "declining":
            raise InputError(f"--{error}") from None
        where = f", at {points[error.positions[0]]!r}" if error.positions else ""
        what = "the delay" if error.argument == "after" else "the share"
        raise InputError(f"--delays{where}: {what} {error.problem}") from None
    except ValueError:
        raise InputError("--declining must be a share, such as 0.3 or 30%") from None
