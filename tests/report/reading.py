"""Reads reports back."""

import subprocess
from html.parser import HTMLParser


def pdf_pages(path):
    text = subprocess.check_output(["pdftotext", "-layout", path, "-"], text=True)
    return text.replace("\xa0", " ").split("\f")[:-1]


def pdf_lines(path):
    return [
        " ".join(line.split()) for page in pdf_pages(path) for line in page.splitlines()
    ]


class Page(HTMLParser):
    """`tables` maps each table's source to its rows of {column: text}, where the first
    column is `label`.
    """

    def __init__(self, path):
        super().__init__()
        self.tables, self.tags, self.texts, self.inside = {}, set(), [], None
        self.units = {}
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self.inside = tag
        if "data-source" in attributes:
            self.source = attributes["data-source"]
            self.rows, self.columns = (
                self.tables.setdefault(attributes["data-source"], []),
                [],
            )
        elif tag == "th":
            self.columns.append(
                attributes.get("data-column")
                or ("label" if not self.columns else f"#{len(self.columns)}")
            )
        elif tag == "tr" and self.columns:
            self.rows.append({})
        elif tag == "td":
            self.rows[-1][self.columns[len(self.rows[-1])]] = ""

    def handle_endtag(self, tag):
        self.inside = None

    def handle_data(self, data):
        self.texts.append((self.inside, data))
        if self.inside == "small":
            self.units[self.source, self.columns[-1]] = data
        if self.inside == "td":
            self.rows[-1][next(reversed(self.rows[-1]))] += data.replace("\xa0", " ")
