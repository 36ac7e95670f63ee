"""The example decks: inputs/ in a checkout, obe_cli/inputs in the wheel."""

import tomllib
from pathlib import Path

from obe_cli.deck.faults import closest, listing
from obe_cli.errors import DeckError

DEFAULT = "helium-trimer"


def folder() -> Path:
    package = Path(__file__).resolve().parents[1]
    return package / "inputs" if (package / "inputs").is_dir() else package.parent / "inputs"


def names() -> dict[str, str]:
    """The title of each example, by name."""
    paths = sorted(folder().glob("*.toml"), key=lambda path: path.stem)
    return {path.stem: tomllib.loads(path.read_text(encoding="utf-8"))["title"] for path in paths}


def text(typed: str) -> str:
    """An example that stands alone: the rows of its tables are written into it."""
    known = [path.stem for path in folder().glob("*.toml")]
    if (name := typed.lower().removesuffix(".toml")) not in known:
        likely = sorted(each for each in known if name in each) or [*filter(None, [closest(name, known)])]
        advice = f"did you mean {listing(likely, 'or')}?" if likely else "`obe init --list` names them"
        raise DeckError(f"there is no example {typed}; {advice}")
    content = (folder() / f"{name}.toml").read_text(encoding="utf-8")
    for table, file in tomllib.loads(content).get("tables", {}).items():
        content = content.replace(f'{table} = "{file}"', f'# {table} = "{file}"\n{_rows(table, file)}')
    return content


def _rows(table: str, file: str) -> str:
    import textwrap

    from obe_cli.deck.tables.columns import read_columns

    rows = read_columns((folder() / file).read_text(encoding="utf-8")).rows
    lines = ["# In place of that file, its two columns:"]
    for key, column in zip(("r", "values"), rows.T, strict=True):
        lines += textwrap.wrap(
            f"{table}.{key} = {column.tolist()}", 100, subsequent_indent="    ", break_on_hyphens=False
        )
    return "\n".join(lines)
