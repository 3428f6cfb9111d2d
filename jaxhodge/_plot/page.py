"""One HTML page that needs no other file, on which a body can be turned and its forms chosen.

Plotly draws it. Text from files goes only into the page's own elements, escaped, since Plotly
reads markup in its labels.
"""

import base64
import html
import json
import string
from collections.abc import Iterable
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.colors import to_hex
from numpy.typing import NDArray

from .._analysis import Forms
from .._io import write_atomically
from .body import Body
from .carriers import carrier_of
from .drawing import Drawing, colour_scale, drawing_of, note_on_rest
from .streamlines import Line
from .style import BODY_COLOUR, with_unit
from .view import View, view_of

# Forms are added until they take this many bytes. A browser opens such a page in seconds.
_MOST_BYTES = 40_000_000
# Values over their peak are stored as bytes, from minus this number to it.
_FULL = 127
_COLOUR_STOPS = 17
# The room round a body, in its extent, and the distance of the eye, in diagonals of that box.
_MARGIN, _DISTANCE = 0.02, 1.4


class Scene(NamedTuple):
    """What the page's script draws, and what it offers to choose."""

    record: dict[str, Any]
    captions: list[str]
    note: str = ""


def body_scene(body: Body, units: str, view: View | None) -> Scene:
    """Return a body by itself."""
    _, up, eye = view_of(body, view).frame
    points = _in_space(body.vertices)
    margin = _MARGIN * np.ptp(points, axis=0).max()
    ranges = np.column_stack([points.min(axis=0) - margin, points.max(axis=0) + margin])
    extents = np.ptp(ranges, axis=1)
    record = {
        "body": _mesh(body),
        "colour": BODY_COLOUR,
        "isFlat": body.is_flat,
        "isHollow": bool(body.is_hollow),
        "labels": [html.escape(with_unit(name, units)) for name in "xyz"],
        "sides": _xyz((extents / extents.max()).tolist()),
        "ranges": ranges.tolist(),
        "eye": _xyz((_DISTANCE * np.linalg.norm(extents) / extents.max() * eye).tolist()),
        "up": _xyz(up.tolist()),
        "forms": [],
    }
    return Scene(record, [])


def forms_scene(forms: Forms, view: View | None) -> Scene:
    """Return the body of some forms, with as many of them as a page can hold."""
    carrier, names = carrier_of(forms), list(forms.values)
    (record, captions, _), size = body_scene(carrier.body, forms.units, view), 0
    for name in names:
        drawing = drawing_of(forms, carrier, name)
        record["forms"].append({**_form(drawing), **_scale(name)})
        captions.append(drawing.caption)
        if (size := size + len(json.dumps(record["forms"][-1]))) > _MOST_BYTES:
            break
    return Scene(record, captions, note_on_rest("page", len(captions), len(names)))


def save_page(
    path: Path, title: str, notes: Iterable[str], scene: Scene | None, svg: bytes | None
) -> None:
    """Write a page with a scene, a picture or both, atomically."""
    parts, files = [], resources.files(__package__)
    if scene is not None:
        from plotly.offline import get_plotlyjs

        if scene.captions:
            options = "".join(f"<option>{html.escape(text)}</option>" for text in scene.captions)
            parts.append(f'<label>Form <select id="form">{options}</select></label> {scene.note}')
        record = json.dumps(scene.record).replace("<", r"\u003c")
        parts += [
            '<div id="scene"></div>',
            f'<script id="record" type="application/json">{record}</script>',
            f"<script>{get_plotlyjs()}</script>",
            f"<script>{files.joinpath('page.js').read_text('utf-8')}</script>",
        ]
    if svg is not None:
        source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
        parts.append(f'<img alt="{html.escape(title)}" src="{source}">')
    page = string.Template(files.joinpath("page.html").read_text("utf-8")).substitute(
        title=html.escape(title or "jaxhodge"),
        content="\n".join(parts),
        notes="".join(f"<li>{html.escape(note)}</li>" for note in notes),
    )
    write_atomically(path, page.encode(errors="replace"))


def _form(drawing: Drawing) -> dict[str, Any]:
    return {
        "paint": None if drawing.paint is None else _bytes(drawing.paint),
        "shells": [{"level": x * _FULL, **_mesh(shell)} for x, shell in drawing.shells.items()],
        "lines": _lines(drawing.lines) if drawing.lines else None,
    }


def _scale(name: str) -> dict[str, Any]:
    colours, least, label = colour_scale([name])
    stops = np.linspace(0, 1, _COLOUR_STOPS).tolist()
    ticks = np.linspace(least, 1, 5)
    bar = {
        "title": {"text": label, "side": "right"},
        "tickvals": (_FULL * ticks).tolist(),
        "ticktext": [f"{tick:g}" for tick in ticks],
        "len": 0.6,
    }
    colorscale = [[stop, to_hex(matplotlib.colormaps[colours](stop))] for stop in stops]
    return {
        "scale": {"colorscale": colorscale, "cmin": least * _FULL, "cmax": _FULL, "colorbar": bar}
    }


def _lines(lines: list[Line]) -> dict[str, Any]:
    """Join lines into one, in which a NaN lifts the pen."""
    rows = [np.column_stack([_in_space(points), strengths]) for points, strengths in lines]
    joined = np.vstack([np.vstack([part, [np.nan] * 3 + [0]]) for part in rows])
    return {**_coordinates(joined[:, :3]), "strengths": _bytes(joined[:, 3])}


def _mesh(body: Body) -> dict[str, Any]:
    corners = zip("ijk", body.triangles.T, strict=True)
    return {**_coordinates(body.vertices), **{key: _packed(row, "u4") for key, row in corners}}


def _coordinates(points: NDArray) -> dict[str, Any]:
    # 32-bit floats would blur a small body that lies far from the origin.
    is_far = np.nanmax(np.abs(points)) > 1000 * np.nanmax(np.abs(points - points[0]))
    return _xyz([_packed(row, "f8" if is_far else "f4") for row in _in_space(points).T])


def _in_space(points: NDArray) -> NDArray:
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def _xyz(parts: list[Any]) -> dict[str, Any]:
    return dict(zip("xyz", parts, strict=True))


def _bytes(shares: NDArray) -> dict[str, str]:
    return _packed(np.round(_FULL * np.clip(shares, -1, 1)), "i1")


def _packed(values: NDArray, kind: str) -> dict[str, str]:
    """Return an array in the binary form that Plotly reads."""
    return {"dtype": kind, "bdata": base64.b64encode(values.astype(f"<{kind}").tobytes()).decode()}
