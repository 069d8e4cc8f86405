"""Run benchmarks, print their tables, and with --write put them in the manual."""

import argparse
import importlib
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks import headlines, page


def main():
    topics = [name for name in page.sections() if name not in (page.MACHINE, headlines.SECTION)]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("topic", nargs="*", help=f"by default all: {', '.join(topics)}")
    parser.add_argument("--write", action="store_true", help="rewrite these topics' sections")
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.topic) - set(topics):
        parser.error(
            f"no topic {min(unknown)}; the topics are {', '.join(topics)}. A new one needs the "
            f"lines <!-- benchmark {min(unknown)} --> and <!-- end --> in a page under docs/"
        )
    if arguments.write and not arguments.topic:
        page.rewrite(page.MACHINE, page.machine())
    for topic in arguments.topic or topics:
        # A process of its own keeps one topic's threads and memory from slowing the next.
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            tables = process.submit(importlib.import_module(f"benchmarks.{topic}").run).result()
        print(*(table.markdown() for table in tables), sep="\n", flush=True)
        if arguments.write:
            page.write_topic(topic, tables)
            headlines.write()


if __name__ == "__main__":
    main()
