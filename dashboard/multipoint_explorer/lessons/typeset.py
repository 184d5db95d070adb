"""TeX formulas as inline SVG, so that the page needs no script or font for them."""

from functools import lru_cache
from html import escape

from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath

from mpcore import InputError
from multipoint_explorer.plots.style import MATPLOTLIB

EM = 100  # path units
SIZE = 1.15  # of the text around it, as this font runs small
COMMANDS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C", Path.CLOSEPOLY: "Z"}


@lru_cache(maxsize=512)
def typeset(tex: str) -> str:
    tex = " ".join(tex.split())
    try:
        with MATPLOTLIB:
            path = TextPath((0, 0), f"${tex}$", size=EM, prop=FontProperties(math_fontfamily="cm"))
            vertices = path.vertices[path.codes != Path.CLOSEPOLY]
    except ValueError as error:
        raise InputError(f"The formula {tex} cannot be typeset: {str(error).splitlines()[-1]}") from error
    if not len(vertices):
        return ""
    outline = "".join(
        COMMANDS[code] + ("" if code == Path.CLOSEPOLY else " ".join(f"{value:.1f}" for value in points))
        for points, code in path.iter_segments(simplify=False)
    )
    (left, bottom), (right, top) = vertices.min(axis=0) - 3, vertices.max(axis=0) + 3
    unit = SIZE / EM
    return (
        f'<svg role="math" aria-label="{escape(tex)}" viewBox="{left:.1f} {-top:.1f} {right - left:.1f} '
        f'{top - bottom:.1f}" style="width:{(right - left) * unit:.3f}em;'
        f'vertical-align:{bottom * unit:.3f}em">'
        f'<path d="{outline}" transform="scale(1 -1)" fill="currentColor"/></svg>'
    )
