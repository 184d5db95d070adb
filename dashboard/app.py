"""Start with `panel serve dashboard/app.py`, or with `multipoint serve` from any folder."""

from multipoint_explorer.shell.page import page

page().servable(title="Multipoint Explorer", location=False)
