"""Where the notebooks and the book's pages are, in a clone and in an installed wheel."""

from pathlib import Path


def root() -> Path:
    """The folder that holds ``notebooks/`` and ``book/``."""
    package = Path(__file__).resolve().parent.parent
    return package / "_sources" if (package / "_sources").is_dir() else package.parent


def notebooks() -> dict[str, Path]:
    """The notebooks, by name and in order."""
    return {path.stem: path for path in sorted((root() / "notebooks").glob("*.ipynb"))}
