"""`graspopt batch`."""

import argparse
import contextlib
import hashlib
import os
import shutil
from collections import Counter
from pathlib import Path

import numpy as np

from graspopt._text import printable
from graspopt.cli import exits, strict_json
from graspopt.cli.assumptions import Assumptions
from graspopt.cli.job import Job
from graspopt.cli.progress import counting, working
from graspopt.cli.question import output_path
from graspopt.cli.streams import note
from graspopt.cli.terminal import say, table
from graspopt.errors import InputError
from graspopt.files.batch import results
from graspopt.files.batch.journal import Journal
from graspopt.solver import Status

_BESIDE_THE_POINT = ("file", "output", "threads", "json")  # they can't change a result
_FORMAT = "0.1.0"  # the first release that wrote these journals; a new one restarts every batch


def run(options: argparse.Namespace) -> int:
    default = f"{Path(options.file).stem}.results.npz"
    name = default if options.output is None else options.output
    target = output_path(name, "--output", options.file)
    if target.suffix.lower() not in results.SUFFIXES:
        raise InputError(f'--output is "{name}"; results are named .npz, .npy, .csv or .xlsx')
    source = Path(os.path.expanduser(options.file))
    with working("Reading"):
        seen = _state(source)
        job = Job(options)
    results.check_size(target, job.record, job.count)
    job.warn_if_far()
    try:
        with contextlib.closing(_journal(job, options, source, target)) as journal:
            _check_room(job, journal, target)
            _work(job, journal, source, seen)
            with working("Writing"):
                tally = _tally(journal)
                journal.publish()
    except OSError as error:
        raise InputError(f'"{target}" can\'t be written: {error.strerror}') from None
    _report(tally, target, job.assumed, options.json)
    return exits.of(status for status, count in tally.items() if count)


def _journal(job: Job, options: argparse.Namespace, source: Path, target: Path) -> Journal:
    """The journal of this very input and these options."""
    settings = {k: v for k, v in vars(options).items() if k not in _BESIDE_THE_POINT}
    settings["objective"] = job.objective
    with working("Reading"), source.open("rb") as stream:
        digest = hashlib.sha256()
        while block := stream.read(1 << 20):
            digest.update(block)
    digest.update(repr((_FORMAT, sorted(settings.items()), job.stretch, job.record)).encode())
    digest.update(" ".join(job.later_arrays).encode())
    journal = Journal(target, digest.hexdigest(), job.record, job.count, job.stretch)
    if journal.done:
        note(f"resuming after {journal.done:,} of {job.count:,} grasps")
    elif journal.others():
        note("the input or the options differ from the interrupted run's, so this starts afresh")
    return journal


def _check_room(job: Job, journal: Journal, target: Path) -> None:
    """The journal and the results are both on disk for a moment."""
    needed = (2 * job.count - journal.done) * job.record.itemsize
    if needed > (free := shutil.disk_usage(target.parent).free):
        raise InputError(f'"{target}" needs {needed:,} bytes of disk, and {free:,} are free')


def _work(job: Job, journal: Journal, source: Path, seen: object) -> None:
    try:
        with counting("grasps", journal.done, job.count) as report:
            while journal.done < job.count:
                records = job.solve(journal.done)
                if _state(source) != seen:
                    raise InputError(f"{source.name} changed while it was being solved")
                journal.append(records)
                report(journal.done)
    except KeyboardInterrupt:
        note(f"{journal.done:,} of {job.count:,} grasps are kept; the same command resumes")
        raise
    except InputError:
        journal.done = 0  # the input has to change, and with it the journal's stamp
        raise


def _state(file: Path) -> tuple[int, int, int] | None:
    try:
        status = file.stat()
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def _tally(journal: Journal) -> dict[str, int]:
    tally = Counter[str]()
    for records in journal.stretches():
        tally.update({str(x): int(np.sum(records["status"] == str(x))) for x in Status})
    return dict(tally)


def _report(tally: dict[str, int], target: Path, assumed: Assumptions, as_json: bool) -> None:
    total = sum(tally.values())
    if as_json:
        strict_json.emit(
            {"count": total, **tally, "output": str(target), "assumed": assumed.phrases}
        )
        return
    say(printable(f"Solved {total:,} grasp{'s' * (total != 1)} into {target}"), "bold")
    assumed.show()
    seen = {status: count for status, count in tally.items() if count}
    counts, shares = [f"{n:,}" for n in seen.values()], [f"{n / total:.1%}" for n in seen.values()]
    table({"status": list(seen), "grasps": counts, "share": shares})
