"""Show the library's warnings and errors in the command line's terms."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from biostat3.core.errors import DataError, DataWarning

KEYWORDS = (
    "exit|event|entry|origin|controls|match|caliper|id|seed|by|per_level|fraction|size|strata|"
    "exposed_at|unexposed|weights|offset|cluster|group|subcohort|cohort_size|method|small_sample"
)
# Remedies that need Python, and what a user at a shell can do instead.
REWORDED = {
    r" The counts are in the sample's attrs\.": "",
    r"\(index (?=\d)": "(data row ",
    r"leave the rows out with data\.dropna\(.*?\]\)": "delete those rows from the file",
    r", or drop them with data\.drop\(.*?\]\)": " in the file, or leave them out with --columns",
    r"Make one, such as the year: .*": "Add a column with the year or the age to the file.",
    r"method='([\w-]+)' or '([\w-]+)'": r"--method \1 or \2",
    r"merge like sets with pool_sets": "give the matching columns as --strata",
    r", or a NumPy Generator": "",
    r"biostat3\.fit gives": "'biostat3 fit auto' gives",
    r"Describe a sample with biostat3\.declare first\..*": "Name the model in place of 'auto'.",
    r"with force=True": "with --force",
    r"fast=True": "--fast",
    r"Set robust=True": "Add --robust",
    r"; pd\.qcut groups a number": "",
    r"Convert it first: pd\.to_numeric.*": "Correct it, or see --missing, --dates and --numbers.",
}


def in_shell_terms(message: str) -> str:
    """Name flags in place of keywords, and let no control character reach the terminal."""
    for python, shell in REWORDED.items():
        message = re.sub(python, shell, message)
    keyword = rf"^({KEYWORDS})(?=:| must | cannot | acts | is \d| \()|\b({KEYWORDS})=(?=[ ,.]|$)"
    return printable(re.sub(keyword, lambda found: flag(found[1] or found[2]), message))


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def flag(keyword: str) -> str:
    """The flag for one of the library's keywords."""
    return f"--{keyword.replace('_', '-')}"


def note(message: str) -> None:
    """Say what was assumed, apart from the results."""
    print(f"biostat3: note: {printable(message)}", file=sys.stderr)


@contextmanager
def plain_messages() -> Iterator[None]:
    """Print each warning as one plain line, and reword errors."""

    def show(message: Warning | str, *_: object, **__: object) -> None:
        print(f"biostat3: warning: {in_shell_terms(str(message))}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.showwarning = show
        try:
            yield
        except DataError as error:
            raise DataError(in_shell_terms(str(error))) from None
