"""Start with `panel serve dashboard/app.py`, or with `multipoint serve` from any folder."""

from dashboard.page import Page

Page().panel.servable()
