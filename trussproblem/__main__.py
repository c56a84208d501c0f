"""`python -m trussproblem`."""

import sys

from trussproblem.commands import main

sys.exit(main())
