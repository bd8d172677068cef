"""Expand xacro macros without ROS."""

from collections.abc import Mapping
from pathlib import Path

from pafp.errors import InputError


def expand_xacro(text: str, path: Path, arguments: Mapping[str, str]) -> str:
    """Return plain URDF. Packages are searched in the folders above the file."""
    try:
        import xacro
        from xacrodoc import XacroDoc, packages
    except ImportError:
        raise InputError("xacro files need pafp's 'xacro' extra: pip install xacrodoc") from None
    try:
        packages.walk_up_from(path.resolve())
        xacro.init_stacks(str(path.resolve()))  # so that includes are relative to the file
        given = {name: str(value) for name, value in arguments.items()}
        document = XacroDoc.from_string(text.lstrip(), subargs=given, resolve_packages=False)
        return str(document.to_urdf_string())
    except Exception as error:  # xacro evaluates expressions, and so raises anything
        cause = " ".join(str(error).split()) or type(error).__name__
        hint = " Pass it as --xacro-arg NAME=VALUE." if "substitution argument" in cause else ""
        raise InputError(f"xacro failed: {cause}.{hint}") from None
