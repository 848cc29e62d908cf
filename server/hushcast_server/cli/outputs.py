"""Check the files that a command will write before its long work, and not after it."""

from pathlib import Path

from hushcast_shared.errors import InputError

_PLOT_FORMATS = (".png", ".svg", ".pdf")


def check_output_path(option: str, path: Path) -> None:
    if not path.parent.is_dir():
        raise InputError(f"{option}: the folder {path.parent} does not exist.")
    if path.is_dir():
        raise InputError(f"{option} needs a file name, and {path} is a folder.")


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in _PLOT_FORMATS:
        raise InputError(
            f"--plot needs a file name that ends in one of {', '.join(_PLOT_FORMATS)}."
        )
    check_output_path("--plot", path)
