"""The site that `make docs` builds. The pages stay plain Markdown, and what only Sphinx understands is added here."""

import inspect
import os
import re
from pathlib import Path

import kneadflow

DOCS = Path(__file__).resolve().parent
# Pages that show a file from the repository's root, where GitHub looks for it.
BORROWED = {"index": DOCS.parent / "README.md", "contributing": DOCS.parent / "CONTRIBUTING.md"}
PUBLIC_MEMBERS = {
    "Explorer": "stop, wait",
    "Model": "to_dict",
    "Diagram": "named, only, save, table",
}  # their other methods serve the package itself
LINK = re.compile(r"(!?)\[([^\]]*)\]\((?!\w+:)([^)#\s]+)(#[^)\s]*)?\)")

project = "kneadflow"
author = "The kneadflow developers"
release = kneadflow.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
smartquotes = False  # it would turn the word +-- and the flag --out into dashes
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_google_docstring = False
napoleon_use_ivar = True  # an attribute may then be both in a docstring's list and a member
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"kneadflow {release}"
html_show_copyright = False
html_copy_source = False


def relinked(text, folder):
    """With links that start from docs/. One to a file that is not in the site becomes plain text."""
    pages = {file: DOCS / f"{name}.md" for name, file in BORROWED.items()}

    def relink(match):
        image, label, path, anchor = match.groups("")
        target = Path(os.path.normpath(folder / path))
        target = pages.get(target, target)
        if target.is_relative_to(DOCS):
            return f"{image}[{label}]({target.relative_to(DOCS)}{anchor})"
        return label if target.exists() else match[0]  # Sphinx reports the broken ones

    return LINK.sub(relink, text)


def contents(front_page):
    """The pages in the order of the README's table."""
    rows = re.findall(r"^\| \[(.+?)\]\((\S+)\.md\)", front_page, re.MULTILINE)
    return "\n".join(["```{toctree}", ":hidden:", "", *(f"{title} <{page}>" for title, page in rows), "```"])


def reference():
    lines = ["```{eval-rst}", ".. currentmodule:: kneadflow"]
    for name in kneadflow.__all__:
        member = getattr(kneadflow, name)
        if not inspect.isclass(member):
            lines += ["", f".. autofunction:: {name}"]
        elif issubclass(member, Exception):
            lines += ["", f".. autoexception:: {name}"]
        else:
            lines += ["", f".. autoclass:: {name}", f"   :members: {PUBLIC_MEMBERS.get(name, '')}"]
            if hasattr(member, "__members__"):  # an enumeration's codes have no docstrings
                lines.append("   :undoc-members:")
    return "\n".join([*lines, "```"])


def complete_page(app, name, source):
    file = BORROWED.get(name, DOCS / f"{name}.md")
    source[0] = relinked(file.read_text(encoding="utf-8"), file.parent)
    if name == "index":
        source[0] += f"\n{contents(source[0])}\n"
    elif name == "api":
        source[0] += f"\n{reference()}\n"


def keep_absolute_values(app, what, name, member, options, lines):
    """reStructuredText would take |x| for a substitution."""
    for index, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[index] = re.sub(r"(`+[^`]*`+)|(?<!\\)\|(\w+)\|", lambda m: m[1] or rf"\|{m[2]}\|", line)


def setup(app):
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", keep_absolute_values)
