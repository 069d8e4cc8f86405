"""Run every topic and rewrite docs/performance.md, or print only the topics that are named."""

import importlib
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks.page import write_page

TOPICS = (
    "single_solve",
    "batches",
    "tracking",
    "many_contacts",
    "grip_speed",
    "start_up",
    "trust",
    "grips",
    "large_programs",
    "metrics",
    "meshes",
    "projections",
    "projection_grids",
    "drawing",
    "tensor_tables",
)


def main(chosen):
    if unknown := set(chosen) - set(TOPICS):
        sys.exit(f"no topic {min(unknown)}; the topics are {', '.join(TOPICS)}")
    tables = []
    for topic in chosen or TOPICS:
        # A process of its own keeps one topic's threads and memory from slowing the next.
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            found = process.submit(importlib.import_module(f"benchmarks.{topic}").run).result()
        print(*(table.markdown() for table in found), sep="\n", flush=True)
        tables += found
    if not chosen:
        write_page(tables)


if __name__ == "__main__":
    main(sys.argv[1:])
