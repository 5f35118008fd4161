"""Hand a piece of HTML to Jupyter, in outputs that survive an export.

The site takes the HTML whole. A notebook may pass through nbconvert's sanitiser, as JupyterLab's
export does by default. That keeps a few plain tags, and prints any other, with the contents of a
style or a script, as text. It drops outputs of JavaScript, and keeps outputs that are images.
So in a notebook, styles and scripts travel as JavaScript, each figure as an image, and the rest
in those plain tags.
"""

import base64
import io
import json
import os
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

SITE = "EPIBOOK_SITE"
DPI = 190  # of a figure, which is shown at about half that

Output = tuple[dict[str, Any], dict[str, Any]]  # data by MIME type, and metadata

_ADD_STYLE = """((css) => [...document.head.querySelectorAll("style")].some((x) => x.textContent === css)
  || document.head.append(Object.assign(document.createElement("style"), { textContent: css })))"""


def on_site() -> bool:
    return os.environ.get(SITE) == "1"


def show(arranged: Iterable[Output]) -> None:
    from IPython.display import display

    for data, metadata in arranged:
        display(data, metadata=metadata, raw=True)


def parsed(html: str) -> Any:
    from bs4 import BeautifulSoup

    return BeautifulSoup(html, "html.parser")


def outputs(whole: str, text: str, in_one: bool = False) -> Iterator[Output]:
    """Yield the outputs for some HTML. A terminal shows `text` for all of them.

    A box that a script fills must stay `in_one`, so its figure follows it.
    """
    if on_site():
        yield {"text/html": whole, "text/plain": text}, {}
        return
    box = parsed(whole).div
    code = [_as_script(x.extract()) for x in box.find_all(["style", "script"])]
    _in_plain_tags(box)
    if in_one:
        box.extend(box.find_all(class_="eb-panels"))
    words = {"text/plain": text}
    for is_figure, group in groupby(box.contents, _is_figure):
        parts = list(group)
        if is_figure:
            found = list(map(_image, parts))
        elif in_one or any(x.get_text(strip=True) for x in parts):
            inside = "".join(x.decode() if x.name else x.output_ready() for x in parts)
            found = [({"text/html": f'<div class="epibook">{inside}</div>'}, {})]
        else:
            continue
        for data, metadata in found:
            yield data | words, metadata
            words = {}
    yield {"application/javascript": "\n".join(code), "text/plain": ""}, {}


def _is_figure(part: Any) -> bool:
    return part.name == "div" and "eb-panels" in part.get("class", ())


def _as_script(tag: Any) -> str:
    return f"{_ADD_STYLE}({json.dumps(tag.text)});" if tag.name == "style" else tag.text


def _in_plain_tags(box: Any) -> None:
    for tag in box.find_all(["thead", "tbody", "figure"]):
        tag.unwrap()
    for tag in box.find_all(["p", "dl", "dt", "dd", "figcaption"]):
        tag.name = "div"
    for tag in box.find_all("th"):
        role = "rowheader" if tag.attrs.pop("scope", "") == "row" else "columnheader"
        tag.name, tag["role"] = "td", role


def _image(panels: Any) -> Output:
    """Return a figure's panels as one image, two abreast."""
    from PIL import Image

    found = panels.find_all("img")
    images = [Image.open(io.BytesIO(base64.b64decode(x["src"].split(",")[1]))) for x in found]
    width, height = max(x.width for x in images), max(x.height for x in images)
    size = width * min(len(images), 2), height * ((len(images) + 1) // 2)
    sheet, buffer = Image.new("RGB", size, "white"), io.BytesIO()
    for index, image in enumerate(images):
        sheet.paste(image, (width * (index % 2), height * (index // 2)))
    sheet.save(buffer, "png")
    described = {"width": round(105 * size[0] / DPI), "alt": " ".join(x["alt"] for x in found)}
    return {"image/png": base64.b64encode(buffer.getvalue()).decode()}, {"image/png": described}
