"""The explorer's elements, which its scripts bring to life."""

import html
from itertools import cycle

import sympy as sp

from ...common.figures import COLOURS
from . import labels
from .labels import label, plain
from .scene import Scene

_TOOLS = {
    "reset": "Reset",
    "keep": "Keep this run",
    "fit": "Fit axes",
    "full": "Full window",
    "picture": "Save picture",
    "print": "Print",
    "download": "Download CSV",
}
STROKES = {
    "main": 'stroke-width="2.6"',
    "base": 'stroke-width="2.2" stroke-dasharray="6 4"',
    "kept": 'stroke-width="7" stroke-opacity="0.4"',
}


def _spoken(markup: str) -> str:
    return html.escape(plain(markup))


def _key(text: str, colour: str = "currentColor", run: str = "main") -> str:
    line = f'<path d="M0 5H24" data-key="{run}" stroke="{colour}" {STROKES[run]}/>'
    return f'<span class="eb-entry"><svg viewBox="0 0 24 10" aria-hidden="true">{line}</svg>{text}</span>'


def _slider(scene: Scene, x: sp.Symbol) -> str:
    unit = scene.sliders[x].unit
    text = labels.setting(scene, x) + (f" <small>({label(unit)})</small>" if unit else "")
    return (
        f'<div class="eb-slider" data-name="{html.escape(x.name)}"><span>{text}</span>'
        f'<input type="range" min="0" max="200" aria-label="{_spoken(text)}">'
        f'<input type="text" spellcheck="false" aria-label="{_spoken(text)}, exact value"></div>'
    )


def _chart(title: str, curves: dict[str, sp.Expr]) -> str:
    keys = "".join(_key(label(name), c) for name, c in zip(curves, cycle(COLOURS)) if name)
    spoken = _spoken(label(title))
    zooms = "".join(
        f'<button type="button" data-zoom="{way}" title="{words}" aria-label="{words}: {spoken}">{sign}</button>'
        for way, words, sign in ((1, "Zoom in", "+"), (-1, "Zoom out", "−"))
    )
    return (
        f'<div class="eb-chart"><div class="eb-heading"><div><strong>{label(title)}</strong>{keys}</div>{zooms}</div>'
        f'<div class="eb-plot"><svg role="img" aria-label="Live chart of {spoken}"></svg>'
        '<button type="button" class="eb-off" hidden>Off the scale: fit</button></div></div>'
    )


def _readouts(scene: Scene) -> str:
    curves, columns = scene.curves, []
    if scene.r0:
        columns.append((label(scene.r0[0]), "r0", 0))
    if scene.peak is not None:
        columns.append((labels.peak(scene), "peak", curves.index(scene.peak)))
    columns += [(label(title), "final", curves.index(e)) for title, e in scene.finals.items()]
    runs = {"main": "This run"}
    if scene.baseline:
        columns.append(("Cost", "cost", 0))
        runs = {"main": "Optimal control", "base": label(labels.baseline(scene))}
    rows = ""
    for run, title in (runs | {"kept": "Kept run"}).items():
        cells = "".join(
            "<td></td>" if (kind, run) == ("r0", "main") and scene.baseline
            else f'<td data-readout="{kind}" data-index="{index}" data-run="{run}"></td>'
            for _, kind, index in columns
        )  # fmt: skip
        state = ' class="eb-kept" hidden' if run == "kept" else ""
        rows += f'<tr{state}><th scope="row">{_key(title, run=run)}</th>{cells}</tr>'
    head = "".join(f'<th scope="col">{title}</th>' for title, _, _ in columns)
    return (
        '<div class="eb-readouts" tabindex="0"><table class="eb-table">'
        f"<thead><tr><td></td>{head}</tr></thead><tbody>{rows}</tbody></table></div>"
    )


def form(scene: Scene) -> str:
    presets = "".join(
        f'<button type="button" data-preset>{label(x)}</button>' for x in scene.presets
    )
    switches = "".join(
        f'<label><input type="checkbox" value="{html.escape(u.name)}"> {labels.switch(scene, u)}</label>'
        for u in scene.baseline
    )
    tools = "".join(f'<button type="button" class="eb-{x}">{y}</button>' for x, y in _TOOLS.items())
    charts = "".join(_chart(title, curves) for title, curves in scene.panels.items())
    messages = "".join(
        f'<p class="eb-{x}" role="status"></p>' for x in ("notice", "status", "caution")
    )
    return (
        f'<div class="eb-live" style="--panels:{len(scene.panels)}">'
        f'<div class="eb-charts"><div>{charts}</div></div><div class="eb-row eb-presets">{presets}</div>'
        f'<div class="eb-sliders">{"".join(_slider(scene, x) for x in scene.sliders)}'
        f'<div class="eb-row">{switches}</div></div><div class="eb-messages"><div class="eb-alerts">{messages}</div>'
        '<p class="eb-also" hidden><span></span> <button type="button">Undo</button></p>'
        f'<p class="eb-versus"></p></div>{_readouts(scene)}<div class="eb-row eb-tools">{tools}</div></div>'
        '<p class="eb-unsaved" hidden>A saved or exported notebook holds the values that this cell showed. '
        "To hold these, run <code></code> before it is shown.</p>"
        '<dialog aria-label="The explorer, in the full window"></dialog>'
    )
