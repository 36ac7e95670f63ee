"""What the README and the docs tell the reader to type, and what they show in answer."""

import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import warnings
from decimal import Decimal
from pathlib import Path

import pytest
from click.testing import CliRunner

from obe_cli.cli import main
from obe_cli.deck import examples, models
from obe_cli.version import __version__

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIALS = [page for page in PAGES if page.parent.name == "tutorials"]
THROUGH_A_SHELL = ("README.md",)
NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")
# How many of its row's error bars each column may be off. A pole's imaginary part is half its width.
BARS = {"energy": 1, "estimate": 1, "threshold": 1, "corrected": 1, "residual": 1, "width": 2}


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.M | re.S)


def lines(text):
    """The words of each line that is not blank or a rule."""
    return [line.replace(",", " ").split() for line in text.splitlines() if line.strip("- ")]


def last_digit(word):
    return 10.0 ** Decimal(word).as_tuple().exponent


def gaussian_row(row, bar):
    """Each cell as a word, or as a number and its margin. Two numbers agree if their margins overlap.

    An energy's margin is its bar. A bar's is a factor of ten; those below a millionth of the energy scatter
    by more, and count as equal. An average shows one digit past the first that is uncertain, so its margin is
    100 units of the last digit, but at most 5%.
    """
    averages = list(row)[list(row).index("status") + 1 :]
    for column, word in row.items():
        if column == "size":
            continue
        if word.startswith("<"):  # an upper limit on a width
            yield 0.0, float(word[1:])
        elif not NUMBER.fullmatch(word):
            yield word
        elif column in BARS:
            yield float(word), BARS[column] * bar + last_digit(word) / 2
        elif column == "error":
            yield math.log10(max(bar, 1e-6 * abs(float(row["energy"])))), 1.0
        elif column in averages:
            yield float(word), min(100 * last_digit(word), abs(float(word)) / 20) + last_digit(word) / 2
        else:
            yield word


def gaussian_table(table):
    """Likewise for a whole table, less its sizes. Energies under it may move by the largest bar."""
    heading, bars = [], []
    for words in table:
        row = dict(zip(heading, words, strict=True)) if len(words) == len(heading) else {}
        if NUMBER.fullmatch(row.get("energy", "")):
            error = row.get("error", "")
            bars.append(float(error) if NUMBER.fullmatch(error) else 100 * last_digit(row["energy"]))
            yield from gaussian_row(row, bars[-1])
            continue
        if "status" in words:
            heading = words
        for word in re.sub(r"\bsize( = \d+)?", "", " ".join(words)).split():
            is_energy = bars and "." in word and NUMBER.fullmatch(word)
            yield (float(word), max(bars) + last_digit(word) / 2) if is_energy else word


def agree(shown, printed):
    """Word for word, unless a random search gave the numbers. A first line of ... leaves out the start."""
    tables = [lines(shown), lines(printed)]
    if tables[0][0] == ["..."]:
        tables = [tables[0][1:], tables[1][1 - len(tables[0]) :]]
    if not any("gaussians" in words for words in tables[0]):
        return tables[0] == tables[1]
    first, second = (list(gaussian_table(table)) for table in tables)
    return len(first) == len(second) and all(
        x == y if str in (type(x), type(y)) else abs(x[0] - y[0]) <= x[1] + y[1]
        for x, y in zip(first, second, strict=True)
    )


TRION = """L^P  level  energy  estimate  error  status  r12  r13
0+  1  -588.709  -588.712  0.040  ok  25.25  15.667
threshold = -555.020 meV, method = gaussians, size = 49
0+ breaks up into (1 3: 0+) + (2); bound by 33.692 meV"""


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("-588.709  -588.712  0.040", "-588.7161  -588.7175  0.0052", True),
        ("25.25", "25.4", True),
        ("size = 49", "size = 76", True),
        ("-588.712", "-588.612", False),
        ("0.040", "5.0", False),
        ("15.667", "15.967", False),
        ("ok", "unbound", False),
        ("0+  1", "0+  2", False),
        ("33.692", "33.792", False),
        ("(1 3: 0+) + (2)", "(1 2: 0+) + (3)", False),
        ("  15.667", "", False),
    ],
)
def test_only_gaussian_rows_may_move_and_only_within_their_bars(old, new, same):
    changed = TRION.replace(old, new)
    assert agree(TRION, changed) == same
    assert not agree(*(text.replace("gaussians", "oscillator") for text in (TRION, changed)))


def write_decks(page):
    """Those whose first line is a comment with a file's name."""
    for deck in blocks(page, "toml"):
        if named := re.match(r"# (\S+\.toml)\n", deck):
            Path(named[1]).write_text(deck, encoding="utf-8")


def in_a_shell(command):
    done = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def in_this_process(command):
    """Many short commands would spend half their time starting Python."""
    program, *arguments = shlex.split(command)
    assert program == "obe"
    done = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return done.stdout


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "inputs", tmp_path / "inputs")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.mark.usefixtures("checkout")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=name_of)
def test_commands_run_and_print_what_the_page_shows(page):
    run = in_a_shell if page.name in THROUGH_A_SHELL else in_this_process
    write_decks(page)
    sessions = [
        part for block in blocks(page, "console") for part in re.split(r"^\$ ", block, flags=re.M)[1:]
    ]
    assert sessions
    for session in sessions:
        command, _, shown = session.replace("\\\n", "").partition("\n")
        printed = run(command)
        if shown.strip():
            assert agree(shown, printed), f"$ {command}\n{printed}\nThe page shows:\n{shown}"


def is_part(part, whole):
    if isinstance(part, dict):
        return all(key in whole and is_part(value, whole[key]) for key, value in part.items())
    if isinstance(part, list) and isinstance(part[0], dict):
        return all(any(is_part(block, other) for other in whole) for block in part)
    return part == whole


@pytest.mark.parametrize("page", TUTORIALS, ids=name_of)
def test_a_tutorial_quotes_only_the_examples_that_it_names(page):
    named = re.findall(r"obe init ([\w-]+)", page.read_text(encoding="utf-8"))
    decks = [tomllib.loads(examples.text(name)) for name in named]
    assert decks
    for block in blocks(page, "toml"):
        assert any(is_part(tomllib.loads(block), deck) for deck in decks), block


@pytest.mark.usefixtures("checkout")
@pytest.mark.parametrize(("page", "start"), [("docs/python.md", "-0.126"), ("docs/fit.md", "0.99")])
def test_the_programs_run(page, start, capsys):
    write_decks(page)
    with warnings.catch_warnings(action="error"):
        exec("\n".join(blocks(page, "python")), {"__name__": "__main__"})
    assert capsys.readouterr().out.startswith(start)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], (
                anchor
            )


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")], ids=name_of)
def test_decks_are_toml_and_whole_ones_have_no_fault(page):
    for text in blocks(page, "toml"):
        keys = tomllib.loads(text)
        if "masses" in keys.get("system", {}) and "basis" in keys:
            done = CliRunner().invoke(main, ["check", "-"], input=text)
            assert "No fault found" in done.stdout, done.output


@pytest.mark.usefixtures("checkout")
def test_h5py_alone_gives_the_distance_from_its_density(capsys):
    in_this_process("obe solve inputs/paper-table-1.toml -o result.h5")
    exec(*blocks("docs/results.md", "python"), {})
    _, integrated, listed = map(float, capsys.readouterr().out.split())
    assert integrated == pytest.approx(listed, abs=1e-8)


@pytest.mark.parametrize("name", models.files())
def test_a_model_and_its_row_in_the_manual_cite_the_same_pages(name):
    manual = (ROOT / "docs/models.md").read_text(encoding="utf-8")
    texts = re.search(rf"^\| `{name}` .*", manual, re.M)[0], models.files()[name].read_text(encoding="utf-8")
    in_manual, in_model = (re.findall(r"\d+, \d+ \(\d{4}\)", text) for text in texts)
    assert in_manual == in_model != []


def test_the_citation_file_has_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
