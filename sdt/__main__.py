"""`python -m sdt`."""

import sys

from sdt.cli import main

if __name__ == "__main__":
    sys.exit(main())
