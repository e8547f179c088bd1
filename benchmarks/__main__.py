"""Runs benchmarks on whatever device JAX finds, and prints or records their tables.

A benchmark is a module here with a docstring, which gives its title and method, and a function
`run(quick: bool) -> str`, which returns Markdown.
"""

import argparse
import ast
import importlib
import re
import sys
from pathlib import Path

from benchmarks.tools import Failed, machine

FOLDER = Path(__file__).parent
# The name "papers" stands for these, which recompute the four source papers.
PAPERS = (
    "papers_linear",
    "bounds_fit",
    "papers_planar",
    "papers_dualband",
    "dualband_paper",
    "papers_tapers",
)
# These need a card or its compiler, so they run only when named.
ON_REQUEST = ("gpu", "gpu_compile")


def available() -> dict[str, str]:
    """Each benchmark's docstring by name, read without importing it."""
    found = {}
    for path in sorted(FOLDER.glob("[a-z]*.py")):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        if any(isinstance(node, ast.FunctionDef) and node.name == "run" for node in tree.body):
            found[path.stem] = ast.get_docstring(tree) or path.stem
    return found


def record(page: Path, name: str, section: str) -> None:
    """Replace this benchmark's section of the page, or add it at the end."""
    text = page.read_text(encoding="utf-8") if page.exists() else "# Benchmarks\n"
    marked = f"<!-- {name} -->\n{section}\n<!-- /{name} -->"
    text, found = re.subn(f"<!-- {name} -->.*<!-- /{name} -->", lambda _: marked, text, flags=re.S)
    page.write_text(text if found else f"{text}\n{marked}\n", encoding="utf-8")


def main() -> None:
    """Run the benchmarks named on the command line."""
    known = available()
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        epilog="\n".join(f"{name:22}{doc.splitlines()[0]}" for name, doc in known.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="a benchmark, or `papers`; by default all but `gpu*`",
    )
    parser.add_argument("--quick", action="store_true", help="small sizes: seconds for each")
    parser.add_argument("--write", type=Path, metavar="PAGE", help="record in this Markdown file")
    parser.add_argument("--dump", type=Path, metavar="DIR", help="gpu_compile: keep the HLO here")
    args = parser.parse_args()
    names = [each for name in args.names for each in (PAPERS if name == "papers" else [name])]
    if unknown := set(names) - set(known):
        parser.error(f"no benchmark {', '.join(sorted(unknown))}; there are {', '.join(known)}")
    if args.dump and "gpu_compile" not in names:
        parser.error("--dump is an option of gpu_compile")
    for name in names or [name for name in known if name not in ON_REQUEST]:
        title, _, method = known[name].partition("\n\n")
        options = {"dump": args.dump} if name == "gpu_compile" else {}
        try:
            body = importlib.import_module(f"benchmarks.{name}").run(args.quick, **options)
        except Failed as failure:
            sys.exit(f"{failure}")
        command = f"python -m benchmarks {name}{' --quick' * args.quick}"
        section = f"## {title.rstrip('.')}\n\n{method}\n\n{body}\n\n`{command}` on {machine()}."
        print(section, end="\n\n", flush=True)
        if args.write:
            record(args.write, name, section)


if __name__ == "__main__":
    main()
