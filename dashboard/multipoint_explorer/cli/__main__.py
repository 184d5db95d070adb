import sys

from multipoint_explorer.cli.main import main

sys.exit(main())
