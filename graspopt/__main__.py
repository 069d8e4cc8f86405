"""`python -m graspopt`."""

import sys

from graspopt.cli import main

if __name__ == "__main__":
    sys.exit(main())
