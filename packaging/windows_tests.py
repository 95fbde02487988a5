"""Run the tests on paths, saving and encodings under Wine. Arguments go to pytest, and name other tests."""

import sys

from windows_python import run_python, windows

_TESTS = (
    "tests/algo/base/test_atomic.py",
    "tests/algo/cli/test_windows_shell.py",
    "tests/algo/export/test_model_files.py",
    "tests/algo/project/test_project_file.py",
    "tests/algo/readers/test_opening.py",
    "tests/algo/readers/rows/test_dialects.py",
    "tests/gui/test_app.py",
)
# In one process, whatever the project's own options say: each would have to load everything under Wine.
_OPTIONS = ("-p", "no:cacheprovider", "--override-ini", "addopts=--import-mode=importlib -ra")
_SECONDS = 900


def main(arguments: list[str]) -> None:
    named = any(argument.startswith("tests") for argument in arguments)
    with windows() as wine:
        (wine.prefix / "dosdevices" / "unc" / "lab" / "share").mkdir(parents=True)  # Wine's \\lab\share
        pytest = ["-m", "pytest", *_OPTIONS, *arguments, *(() if named else _TESTS)]
        run_python(wine, *pytest, seconds=_SECONDS, NLSS_TEST_SHARE=r"\\lab\share")


if __name__ == "__main__":
    main([argument for argument in sys.argv[1:] if argument != "--windows"])
