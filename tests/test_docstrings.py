"""Every public name can be used from its docstring alone. Pytest runs the examples as doctests."""

import inspect
import re

import pytest

import beamrecon
import beamrecon.tensor
import beamrecon.tensor.domain


def public_objects():
    """Each public function and class, and each public method that this package defines."""
    found = {}
    for module in (beamrecon, beamrecon.tensor, beamrecon.tensor.domain):
        for name in module.__all__:
            if callable(item := getattr(module, name)):
                found[name] = item
    for owner in filter(inspect.isclass, [*found.values()]):
        for name, method in inspect.getmembers(owner, inspect.isroutine):
            if name[0] != "_" and str(getattr(method, "__module__", "")).startswith("beamrecon"):
                found[method.__qualname__] = method
    return found


def section(text, title):
    """The indented lines under a heading such as Args."""
    found = re.search(rf"^{title}:\n((?: +.*\n?)+)", text, re.M)
    return found[1] if found else ""


def parameters(item):
    if inspect.isclass(item) and not inspect.isfunction(item.__init__):
        return []
    return [name for name in inspect.signature(item).parameters if name != "self"]


def gaps(item):
    """What a docstring lacks."""
    text = inspect.cleandoc(item.__doc__ or "")
    described = re.findall(
        r"\w+", " ".join(re.findall(r"^    ([\w, ]+):", section(text, "Args"), re.M))
    )
    is_error = inspect.isclass(item) and issubclass(item, Exception)
    lacking = [] if is_error else [name for name in parameters(item) if name not in described]
    if inspect.isclass(item):
        code = getattr(item, "__post_init__", None)
    else:
        code = item
        if inspect.signature(item).return_annotation not in (None, "None"):
            lacking += [] if section(text, "Returns") else ["Returns"]
    if code and re.search(r"\braise |\b(require|check)_\w+\(", inspect.getsource(code)):
        lacking += [] if section(text, "Raises") else ["Raises"]
    return lacking if ">>> " in text else [*lacking, "an example"]


PUBLIC = public_objects()


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_has_arguments_returns_errors_and_an_example(name):
    assert gaps(PUBLIC[name]) == []


def test_a_bare_docstring_is_found_wanting():
    def halve(power: float, times: int) -> float:
        """Halve a power.

        Args:
            power: In watts, a few times.
        """
        raise NotImplementedError

    assert gaps(halve) == ["times", "Returns", "Raises", "an example"]
