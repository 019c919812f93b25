"""The page that explains a plan, and its figures.

A `Study` holds what is known of a plan. The `thumbs`, `changes`, `people` and `attention` work out
one section each from it, in numbers. `figures` draws them, and `page` puts them into words.
"""

from importlib import import_module

from lastcall._model.errors import InputError

PAGE_SUFFIXES = (".html", ".htm")
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
FOR_PICTURES = ("matplotlib",)
FOR_PAGES = (*FOR_PICTURES, "jinja2")


def require(packages: tuple[str, ...], asker: str, error: type[Exception] = InputError) -> None:
    """Says what to install, if the `asker` lacks any of these packages."""
    if missing := [name for name in packages if not _loads(name)]:
        needs = f"{asker} needs {' and '.join(missing)}, from the plot extra"
        raise error(f"{needs}: pip install {' '.join(missing)}")


def _loads(package: str) -> bool:
    try:
        import_module(package)
    except ImportError:
        return False
    return True
