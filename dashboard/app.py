"""Start with `panel serve dashboard/app.py`, or with `multipoint serve` from any folder.

`--args model.py` opens it on the Hamiltonian in that file.
"""

import sys

from multipoint_explorer.shell.page import page

page(sys.argv[1:]).servable(title="Multipoint Explorer", location=False)
