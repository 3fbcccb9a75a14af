"""`python -m windgym`."""

import sys

from windgym.cli import main

sys.exit(main())
