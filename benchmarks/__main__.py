"""Run some topics and print their tables."""

import importlib
import sys

for topic in sys.argv[1:]:
    for table in importlib.import_module(f"benchmarks.{topic}").run():
        print(table.markdown())
