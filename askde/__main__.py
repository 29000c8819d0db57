"""`python -m askde`."""

import sys

from askde.cli import main

if __name__ == "__main__":
    sys.exit(main())
