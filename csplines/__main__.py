"""``python -m csplines``."""

import sys

from csplines.commands import main

if __name__ == "__main__":
    sys.exit(main())
