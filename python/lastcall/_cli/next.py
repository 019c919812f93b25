"""`lastcall next`: whom to ask now, and whom later, given what the log says."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from lastcall import InputError
from lastcall._cli import flags, next_output, options, rerun
from lastcall._cli.file_columns import inputs_of
from lastcall._cli.file_frame import FileFrame
from lastcall._cli.job import Job, command
from lastcall._cli.log_file import LogFile
from lastcall._files import Column
from lastcall._files.marks import with_words
from lastcall._model.destination import refuse_same
from lastcall._model.rules import ITEMS
from lastcall._model.times import Delays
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
        "How many of those who accept have done so by when, such as 1m=47%,1h=81%,6h=100%.",
        required=True,
        metavar="LENGTH=SHARE,...",
    ),
    options.option(
        "--declining", "The share of the others who say no aloud.  [default: 0]", metavar="SHARE"
    ),
    options.option("--expires-after", "How long an offer stays open.", metavar="LENGTH"),
    options.option("--log", "The offers sent so far. Without it, the sale is new.", metavar="FILE"),
    options.option("--now", "The time of the first batch.  [default: the clock]", metavar="TIME"),
    options.option(
        "--timezone", "The zone of times that have none.  [default: this machine's]", metavar="NAME"
    ),
    *(
        each
        for each in options.output("Write the offers to send now, as rows to append to the log.")
        if each.name != "same_format"
    ),
    *options.REPORTS,
    *flags.of(ORDER),
    *flags.rules_of(SCHEDULE),
    *flags.of(*SCHEDULE.inputs),
    options.option(
        "--log-column",
        "The log's own name for a column, as in sent_at=Sent. May be repeated.",
        multiple=True,
        metavar="NAME=COLUMN",
    ),
    options.option(
        "--outcome",
        "The log's own words for an outcome, as in accepted=yes,ok or open=sent. May be repeated.",
        multiple=True,
        metavar="NAME=WORD,WORD",
    ),
    options.option("--log-sheet", "The sheet of a workbook that holds the log.", metavar="NAME"),
    options.option("--log-encoding", "The log's code page, if it is not UTF-8.", metavar="NAME"),
    name="next",
)
def next_offers(job: Job) -> None:
    """Say whom to ask now and whom later, when offers stay open.

    Send the offers, and add them to the log with their outcomes as those come in. Then run the
    command again. It never writes to the log.
    """
    given = dict(job.given)
    for path in filter(None, [job.out, *job.reports.values()]) if "log" in given else ():
        refuse_same(path, given["log"], "the log")
    table = job.read_table(*inputs_of(SCHEDULE, given))
    deadline = Column(given["deadline"], "--deadline")
    in_column = table.has(deadline) or not any(map(str.isdigit, deadline.name))
    keywords = given | {"delays": _delays(job)}
    if in_column:
        del keywords["deadline"]
    with _naming_flags():
        situation = Situation(keywords, flags.spell)
        log = LogFile(job, table, situation)
        situation.clock.settle()
        if job.out:
            log.check_destination(job.out)
        given["deadline"] = deadline if in_column else None
        # A column of opt-outs may be the log's alone.
        named = given.get("opted_out", ())
        given["opted_out"] = [c for c in named if table.has(with_words(table, c)) or not log.has(c)]
        file = FileFrame(table, SCHEDULE, given, situation)
        file.columns.sources["opted_out"] += log.opt_outs
        if job.out and "customer" not in file.sources:
            raise InputError("--out needs the customers' ids. Name their column with --customer")
        plans = job.plan(file, "Planning")

    if job.out:
        log.write_offers(job, file, plans, situation.clock)
    # The page says how to make it again, which needs this very time.
    rerun.typed().setdefault("now", situation.clock.exact(0))
    job.write_reports(file, plans)
    if job.as_json:
        next_output.print_json(file, plans, situation.clock)
    else:
        next_output.summarise(job, file, plans, situation)


@contextmanager
def _naming_flags() -> Iterator[None]:
    """Restates an error that starts with a keyword in terms of its flag."""
    try:
        yield
    except InputError as error:
        if error.argument and str(error).startswith(f"{error.argument} "):
            raise InputError(
                flags.spell(error.argument) + str(error)[len(error.argument) :]
            ) from None
        raise


def _delays(job: Job) -> Delays:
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
