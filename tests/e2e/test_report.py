"""The files that a run leaves for people to read."""
import csv
import html.parser
import json
import urllib.parse
import xml.etree.ElementTree

import pytest

from harness import SHORT_PROTOCOL, gclamp, run_fast

STRONG = {"conductance.ampa.weight": "866 nS"}
HOSTILE = "=1+1<script>alert('\"&')</script>"
TAGS = set("html meta style title h1 h2 h3 p div b small table tr th td ul li figure img "
           "figcaption section details summary pre".split())


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def rows(folder):
    with open(folder / "summary.csv", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report") / "cell"
    run_fast(f"# {HOSTILE}\n{SHORT_PROTOCOL}", folder, {
        **STRONG, "protocol.gains": "0, 1, 1, 3", "session.cell_id": HOSTILE,
        "session.lab": HOSTILE})
    return folder


def test_the_csv_has_the_numbers_of_the_summary(cell):
    blocks = json.loads((cell / "summary.json").read_text())["blocks"]
    assert len(rows(cell)) == len(blocks) == 4
    for row, block in zip(rows(cell), blocks):
        for key in ("gain", "spikes", "mi_bits_per_s", "atp_synaptic_per_s", "bits_per_atp"):
            assert (float(row[key]) if row[key] else None) == block[key]
        assert float(row["atp_conductances_per_s.ampa"]) == block["atp_conductances_per_s"]["ampa"]
    assert [row["bits_per_atp"] for row in rows(cell) if row["gain"] == "0"] == [""]


def test_the_page_holds_its_figures_and_needs_no_other_file(cell):
    pictures = [urllib.parse.unquote(address) for address in Page(cell / "report.html").addresses]
    assert pictures == ["data:image/svg+xml," + (cell / f"report-{name}.svg").read_text()
                        for name in ("gain", "activity")]
    assert (cell / "report.png").read_bytes().startswith(b"\x89PNG")


def test_the_page_has_what_a_methods_section_needs(cell):
    text = Page(cell / "report.html").text
    for part in ("at 20 kHz", "a simulated cell", "2 repeats of 0.5 s", "binned at 3 ms",
                 "866 nS", "seed was 1.", "no synaptic ATP was spent"):
        assert part in text


def test_users_text_stays_text(cell):
    page = Page(cell / "report.html")
    assert page.tags <= TAGS
    assert page.text.count(HOSTILE) >= 4
    for name in ("gain", "activity"):
        tree = xml.etree.ElementTree.parse(cell / f"report-{name}.svg")
        assert not any("script" in element.tag for element in tree.iter())


def test_a_pool_names_its_cells_as_text(cell, tmp_path):
    name = "=1+1<script>"
    run_fast(SHORT_PROTOCOL, tmp_path / "other", {"protocol.gains": "1, 3", **STRONG}, seed=2)
    (tmp_path / "other").rename(tmp_path / name)
    gclamp("analyze", cell, name, "--out", "pool", cwd=tmp_path)
    page = Page(tmp_path / "pool/report.html")
    assert page.tags <= TAGS and name in page.text
    table = rows(tmp_path / "pool")
    assert "'" + name in [row["cell"] for row in table]
    means = {row["gain"]: row["efficiency"] for row in table if row["row"] == "mean"}
    assert means["1"] == "1"
