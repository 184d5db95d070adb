"""Records a tree of the page's boxes, texts and figures. assets/snapshot/screens.js builds it again."""

import json
from typing import Any

import panel as pn
from bokeh.embed import json_item
from bokeh.models import HoverTool

from multipoint_explorer.live.widgets import Text
from multipoint_explorer.snapshot.figures import FigureRecorder
from multipoint_explorer.snapshot.packing import Pack


class ScreenRecorder:
    """A node's "key" is the same in all frames, so that the browser can update it in place."""

    def __init__(self, pack: Pack) -> None:
        self._pack = pack
        self._figures: dict[str, FigureRecorder] = {}

    def record(self, part: Any) -> int:
        """The position in the pack of the node for a box, a text or a figure."""
        if isinstance(part, pn.pane.Bokeh):
            figure = part.object
            if figure.id not in self._figures:
                self._figures[figure.id] = FigureRecorder(figure, self._pack)
            return self._pack.add({"key": figure.id, "models": self._figures[figure.id].record()})
        sheets = list(map(self._pack.add, part.stylesheets))
        node = {"key": part.name, "classes": part.css_classes, "sheets": sheets}
        if isinstance(part, Text):
            return self._pack.add(node | {"html": self._pack.add(part.html), "role": part.role})
        # Other widgets, such as handles to drag, work only with a server.
        shown = [
            child for child in part if child.visible and isinstance(child, pn.Column | pn.pane.Bokeh | Text)
        ]
        return self._pack.add(node | {"style": part.styles, "children": list(map(self.record, shown))})

    def figures(self) -> dict[str, Any]:
        """By key, each figure without its data. This takes the figures apart, so it comes last."""
        return {key: self._skeleton(recorder) for key, recorder in self._figures.items()}

    def _skeleton(self, recorder: FigureRecorder) -> dict[str, Any]:
        empty, figure = recorder.clear(), recorder.figure
        figure.update(sizing_mode="stretch_both", css_classes=[], js_event_callbacks={})
        hovers = [tool for tool in figure.tools if isinstance(tool, HoverTool)]
        figure.toolbar.update(tools=hovers, active_scroll=None, active_drag=None)
        item = json_item(figure)
        figure.document.clear()  # maps share their ranges, and a model belongs to one document at a time
        return {"item": self._pack.add(json.dumps(item)), "empty": empty}
