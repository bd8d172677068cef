"""Write docs/reference from the docstrings and the commands' help."""

import ast
import inspect
import re
import textwrap
from functools import cached_property
from pathlib import Path

from typer.main import get_command

import pafp
from pafp.cli import app

FOLDER = Path(__file__).parents[1] / "reference"
HEADER = "<!-- Written by `make docs`. Edit the docstrings, not this page. -->"
# These have no docstring of their own.
CONSTANTS = {
    "SCHEMES": "The names of the [schemes](../schemes.md): `" + "`, `".join(pafp.SCHEMES) + "`.",
    "SIMD": "The name of the kernels that were chosen for this processor, such as `avx2`.",
    "__version__": "The version of pafp, as a string.",
}


def prose(text):
    """One line of Markdown, in which `*` and `<` outside of code stand for themselves."""
    parts = re.split(r"(`[^`]*`)", " ".join(text.replace("``", "`").split()))
    parts[::2] = [part.replace("*", r"\*").replace("<", "&lt;") for part in parts[::2]]
    return "".join(parts)


def docstring(thing):
    """A Google-style docstring as blocks of Markdown."""
    for block in filter(None, (inspect.getdoc(thing) or "").split("\n\n")):
        first, _, rest = block.partition("\n")
        rest = textwrap.dedent(rest)
        if first in ("Args:", "Attributes:", "Raises:"):
            items = (item.partition(": ") for item in re.split(r"\n(?=\S)", rest))
            yield f"**{first.replace('Args', 'Arguments')}**"
            yield "\n".join(f"- `{name}`: {prose(text)}" for name, _, text in items)
        elif first in ("Returns:", "Yields:"):
            yield f"**{first}** {prose(rest)}"
        elif first.startswith(("    ", ">>>", "Example")):
            yield f"```text\n{textwrap.dedent(block)}\n```"
        else:
            yield prose(block)


def source(thing):
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def written_types(thing):
    """Annotations as the source has them. Evaluated, an ArrayLike fills several lines."""
    if inspect.isclass(thing):
        bases = [base for base in thing.__mro__[::-1] if base.__module__.startswith("pafp")]
        nodes = [node for base in bases for node in source(base).body]
        types = {n.target.id: n.annotation for n in nodes if isinstance(n, ast.AnnAssign)}
        for node in nodes:
            if getattr(node, "name", None) == "__init__":
                types |= {arg.arg: arg.annotation for arg in node.args.args + node.args.kwonlyargs}
    else:
        node = source(thing)
        types = {arg.arg: arg.annotation for arg in ast.walk(node.args) if isinstance(arg, ast.arg)}
        types["return"] = node.returns
    return {name: ast.unparse(node).strip("'") for name, node in types.items() if node}


def signature(name, thing):
    types, words = written_types(thing), []
    for key, parameter in inspect.signature(thing).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and not any(w[0] == "*" for w in words):
            words.append("*")
        word = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        word += f"{key}: {types[key]}" if key in types else key
        if parameter.default is not parameter.empty:
            default = repr(parameter.default)
            word += f" = {'...' if default[0] == '<' or len(default) > 40 else default}"
        if key != "self" and key[0] != "_":
            words.append(word)
    end = f") -> {types['return']}" if "return" in types else ")"
    line = f"{name}({', '.join(words)}{end}"
    if len(line) > 80:
        line = "\n".join([f"{name}(", *(f"    {word}," for word in words), end])
    return f"```text\n{line}\n```"


def property_item(name, value):
    getter = value.fget if isinstance(value, property) else value.func
    item = f"- `{name}` (`{written_types(getter)['return']}`)"
    return f"{item}: {prose(value.__doc__)}" if value.__doc__ else item


def members(name, cls):
    """Properties in a list, then each method."""
    bases = [base for base in cls.__mro__[::-1] if base.__module__.startswith("pafp")]
    public = {k: value for base in bases for k, value in vars(base).items() if k[0] != "_"}
    properties = [
        property_item(key, value)
        for key, value in public.items()
        if isinstance(value, property | cached_property)
    ]
    if properties:
        yield from ("**Properties:**", "\n".join(properties))
    for key, value in public.items():
        if inspect.isfunction(value) or isinstance(value, classmethod | staticmethod):
            method = getattr(cls, key)
            yield from (f"### `{name}.{key}`", signature(key, method), *docstring(method))


def title(name, thing):
    """Classes are marked, so that `Design` and `design` get different anchors."""
    return f"class `{name}`" if inspect.isclass(thing) else f"`{name}`"


def anchor(heading):
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def entry(module, name):
    thing = getattr(module, name)
    path = f"{'pafp' if name in pafp.__all__ else module.__name__}.{name}"
    yield f"## {title(name, thing)}"
    if name in CONSTANTS:
        yield CONSTANTS[name]
    elif inspect.isclass(thing) and issubclass(thing, BaseException):
        bases = " and ".join(f"`{base.__name__}`" for base in thing.__bases__)
        yield from (*docstring(thing), f"Derives from {bases}.")
    else:
        yield from (signature(path, thing), *docstring(thing))
        if inspect.isclass(thing):
            yield from members(name, thing)


def module_page(module, folders=()):
    """A table of all names, then the entries of those that none of ``folders`` holds."""
    rows, entries = ["| Name | Summary |", "|---|---|"], []
    for name in sorted(module.__all__, key=lambda name: (name.lower(), name)):
        thing = getattr(module, name)
        homes = [f"{key}.md" for key in folders if name in getattr(pafp, key).__all__]
        link = f"{homes[0] if homes else ''}#{anchor(title(name, thing))}"
        summary = CONSTANTS.get(name) or next(docstring(thing))
        rows.append(f"| [`{name}`]({link}) | " + summary.replace("|", r"\|") + " |")
        if not homes:
            entries += entry(module, name)
    return [f"# {module.__name__}", *docstring(module), "\n".join(rows), *entries]


def commands(command, name, parent=None):
    """Each command's name, summary and help, groups and their members alike."""
    context = command.context_class(
        command, info_name=name, parent=parent, terminal_width=80, **command.context_settings
    )
    yield context.command_path, command.get_short_help_str(100), command.get_help(context)
    for key, member in getattr(command, "commands", {}).items():
        if not member.hidden:
            yield from commands(member, key, context)


def commands_page():
    found = list(commands(get_command(app), "pafp"))
    rows = [f"| [`{name}`](#{anchor(name)}) | {prose(summary)} |" for name, summary, _ in found[1:]]
    yield from ("# Commands", "\n".join(["| Command | Summary |", "|---|---|", *rows]))
    for name, _, text in found:
        yield from (f"## `{name}`", f"```text\n{text}\n```")


def main():
    pages = {key: module_page(getattr(pafp, key)) for key in pafp._FOLDERS}
    pages |= {"pafp": module_page(pafp, pafp._FOLDERS), "commands": commands_page()}
    for name, blocks in pages.items():
        (FOLDER / f"{name}.md").write_text("\n\n".join([HEADER, *blocks]) + "\n")


if __name__ == "__main__":
    main()
