"""The site that `make docs` builds. The pages stay plain Markdown, and what only Sphinx understands is added here."""

import inspect
import os
import re
from pathlib import Path

import kneadflow

DOCS = Path(__file__).resolve().parent
# These pages show a file from the repository's root, where GitHub looks for it.
ROOT_PAGES = {"index": DOCS.parent / "README.md", "contributing": DOCS.parent / "CONTRIBUTING.md"}
# The other methods of these classes serve only the package itself.
PUBLIC_MEMBERS = {
    "Explorer": "stop, wait",
    "Model": "to_dict",
    "Diagram": "named, only, save, table",
}
LINK = re.compile(r"(!?)\[([^\]]*)\]\((?!\w+:)([^)#\s]+)(#[^)\s]*)?\)")

project = "kneadflow"
author = "The kneadflow developers"
release = kneadflow.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
smartquotes = False  # Smart quotes would turn the word +-- and the flag --out into dashes.
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give the types in words.
napoleon_google_docstring = False
napoleon_use_ivar = True  # An attribute may then be both in a docstring's list and a member.
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"kneadflow {release}"
html_show_copyright = False
html_copy_source = False


def relinked(text, folder):
    """Rewrite a page's links to start from docs/. A link to a file that is not in the site becomes plain text."""
    pages = {file: DOCS / f"{name}.md" for name, file in ROOT_PAGES.items()}

    def relink(match):
        image, label, path, anchor = match.groups("")
        target = Path(os.path.normpath(folder / path))
        target = pages.get(target, target)
        if target.is_relative_to(DOCS):
            return f"{image}[{label}]({target.relative_to(DOCS)}{anchor})"
        return label if target.exists() else match[0]  # Sphinx reports broken links.

    return LINK.sub(relink, text)


def contents(front_page):
    """Return a table of contents for each of the README's tables of pages, under that table's heading."""
    lines = []
    for section in front_page.split("\n## "):
        if rows := re.findall(r"^\| \[(.+?)\]\((\S+)\.md\)", section, re.MULTILINE):
            lines += ["```{toctree}", ":hidden:", f":caption: {section.splitlines()[0]}", ""]
            lines += [*(f"{title} <{page}>" for title, page in rows), "```"]
    return "\n".join(lines)


def reference():
    """Return the autodoc directives for all public names."""
    lines = ["```{eval-rst}", ".. currentmodule:: kneadflow"]
    for name in kneadflow.__all__:
        member = getattr(kneadflow, name)
        if not inspect.isclass(member):
            lines += ["", f".. autofunction:: {name}"]
        elif issubclass(member, Exception):
            lines += ["", f".. autoexception:: {name}"]
        else:
            lines += ["", f".. autoclass:: {name}", f"   :members: {PUBLIC_MEMBERS.get(name, '')}"]
            if hasattr(member, "__members__"):  # An enumeration's codes have no docstrings.
                lines.append("   :undoc-members:")
    return "\n".join([*lines, "```"])


def complete_page(app, name, source):
    """Give Sphinx a page's text, with the table of contents or the API reference appended where it belongs."""
    file = ROOT_PAGES.get(name, DOCS / f"{name}.md")
    source[0] = relinked(file.read_text(encoding="utf-8"), file.parent)
    if name == "index":
        source[0] += f"\n{contents(source[0])}\n"
    elif name == "api":
        source[0] += f"\n{reference()}\n"


def keep_absolute_values(app, what, name, member, options, lines):
    """Escape the bars of |x| in a docstring, which reStructuredText would take for a substitution."""
    for index, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[index] = re.sub(r"(`+[^`]*`+)|(?<!\\)\|(\w+)\|", lambda m: m[1] or rf"\|{m[2]}\|", line)


def setup(app):
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", keep_absolute_values)
