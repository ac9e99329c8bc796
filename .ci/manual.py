"""MkDocs hooks: the pages of the site that do not lie in docs/.

Those are the README and its neighbours, the notebooks with their output, and the reference that is
made from the docstrings. Links are written for the repository, and are turned to the site here.
"""

import importlib
import os
import posixpath
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from nbclient import NotebookClient
from nbconvert import MarkdownExporter

ROOT = Path(__file__).parent.parent
PAGE_OF = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    **{
        f"notebooks/{path.name}": f"notebooks/{path.stem}.md"
        for path in ROOT.glob("notebooks/*.ipynb")
    },
}
SOURCE_OF = {page: source for source, page in PAGE_OF.items()}
MODULES = (
    "sketches",
    "sketches.extend",
    "sketches.hashing",
    "sketches.dask",
    "sketches.spark",
    "algorithms.tables",
    "algorithms.convolution",
    "algorithms.setfunctions",
    "lowerbounds",
    "lowerbounds.experiments",
)
CODE_OR_LINK = re.compile(r"^```.*?^```|(?<=\]\()(?!\w+:)([^)#\s]+)", re.MULTILINE | re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for page, content in _generated():
        files.append(File.generated(config, page, content=content))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    here = page.file.src_uri
    folder = posixpath.dirname(SOURCE_OF.get(here, f"docs/{here}"))

    def turned(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        target = posixpath.normpath(posixpath.join(folder, match[1]))
        target = PAGE_OF.get(target, target.removeprefix("docs/"))
        return posixpath.relpath(target, posixpath.dirname(here) or ".")

    return CODE_OR_LINK.sub(turned, markdown)


def _generated() -> Iterator[tuple[str, str | bytes]]:
    for source, page in PAGE_OF.items():
        if source.endswith(".ipynb"):
            yield from _notebook(ROOT / source, page)
        else:
            yield page, (ROOT / source).read_text("utf-8")
    for name in MODULES:
        yield f"api/{name}.md", _reference(name)


def _notebook(path: Path, page: str) -> Iterator[tuple[str, str | bytes]]:
    notebook = nbformat.read(path, as_version=4)
    if os.environ.get("NOTEBOOKS") != "skip":
        with tempfile.TemporaryDirectory() as folder:
            NotebookClient(notebook, resources={"metadata": {"path": folder}}).execute()
    text, made = MarkdownExporter().from_notebook_node(notebook, {"unique_key": path.stem})
    yield page, text
    for name, picture in made["outputs"].items():
        yield f"notebooks/{name}", picture


def _reference(name: str) -> str:
    module = importlib.import_module(name)
    members = [
        f"::: {name}.{member}" for member in module.__all__ if f"{name}.{member}" not in MODULES
    ]
    return "\n\n".join([f"# `{name}`", module.__doc__ or "", *members])
