"""A page as a reader gets it."""

import base64
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

HOSTILE = [
    "<script>alert(1)</script>",
    '"><img src=x>',
    r"$\nosuchcommand$ 5$",
    "{{ 7 * 7 }} &amp; ]]>",
    "東京 → 大阪",
]


class Page(HTMLParser):
    """The text of each section by its id, and every tag with its attributes."""

    def __init__(self, path):
        super().__init__()
        self.tags, self._texts, self._id = [], {}, None
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._id = dict(attributes).get("id", self._id)
        if tag in ("td", "th", "dt", "dd", "p"):
            self.handle_data(" ")

    def handle_data(self, text):
        if self._id:
            self._texts[self._id] = self._texts.get(self._id, "") + text

    def __getitem__(self, section):
        return " ".join(self._texts[section].split())

    @property
    def sections(self):
        return list(self._texts)

    @property
    def text(self):
        return " ".join(self[section] for section in self.sections)

    @property
    def figures(self):
        """The texts in each figure."""
        sources = (attributes["src"] for tag, attributes in self.tags if tag == "img")
        return [texts_in(base64.b64decode(re.sub("^data:.*?,", "", each))) for each in sources]


def texts_in(svg):
    return [node.text for node in ElementTree.fromstring(svg).findall(".//{*}text")]
