"""`python -m irbilevel`."""

import sys

from irbilevel.command import main

sys.exit(main())
