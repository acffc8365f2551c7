"""Check a built site: every link, anchor and image exists, and nothing loads from another host.

Links to other sites are not followed, so this needs no network.
"""

import re
import sys
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

_IN_STYLE = re.compile(r"""(?:url\(\s*["']?|@import\s+["'])([^"')]+)""")


class Page(HTMLParser):
    """A file's anchors, the links that a reader may follow, and what a browser loads unasked."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors = {""}
        self.links: list[str] = []
        self.loads: list[str] = []
        text = path.read_text("utf-8")
        if path.suffix == ".css":
            self.loads += _IN_STYLE.findall(text)
        else:
            self.feed(text)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for name, value in attrs:
            if name == "id" and value:
                self.anchors.add(value)
            elif name in ("href", "src") and value:
                (self.links if tag == "a" else self.loads).append(value)


def problems(site: Path) -> Iterator[str]:
    """A line for each fault of the site in a folder."""
    site = site.resolve()
    if not (site / "index.html").is_file():
        yield "index.html is missing"
    pages = {path: Page(path) for kind in ("html", "css") for path in site.rglob(f"*.{kind}")}
    for path, page in sorted(pages.items()):
        for address in dict.fromkeys(page.links + page.loads):
            url, where = urlsplit(address), f"{path.relative_to(site)}: {address}"
            if url.scheme or url.netloc:
                if address in page.loads and url.scheme != "data":
                    yield f"{where} is loaded from another host"
                continue
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            if not (target.is_file() and target.is_relative_to(site)):
                yield f"{where} is no file of the site"
            elif target in pages and unquote(url.fragment) not in pages[target].anchors:
                yield f"{where} has no such anchor"


def main() -> None:
    site = Path(sys.argv[1])
    if found := list(problems(site)):
        sys.exit("\n".join(found))
    print(f"No broken link. Open {site / 'index.html'}")


if __name__ == "__main__":
    main()
