"""Your own contact matrix and population table, from two CSV files."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Literal

from numpy.typing import ArrayLike

from ...core import checks
from .cells import read_sheet
from .layout import contact_matrix, population_table, require_same_groups
from .mixing import MOST_GROUPS, Contacts


def read_contacts(
    matrix: str | os.PathLike[str],
    population: str | os.PathLike[str],
    *,
    rows: Literal["participants", "contacts"],
    ages: ArrayLike | None = None,
    decimal: Literal[".", ","] | None = None,
    column: str | None = None,
) -> Contacts:
    """Read a square table of mean contacts a person, and a table of the sizes of the groups.

    The files may be saved as they come: with or without headers and labels such as ``0-4`` or
    ``75+``; with titles, notes and empty rows; with commas, semicolons, tabs or spaces between
    cells; with decimal commas; in UTF-8, UTF-16, Shift-JIS or Windows-1252. The population may run
    down or across, and may have a row of totals. Labelled groups may come in any order.

    Parameters
    ----------
    matrix, population
        The paths of the two files, each of at most 4 MB and 200 age groups.
    rows
        "participants" if a row of the matrix holds the contacts *of* one person in that group, and
        "contacts" if a column does. Both are in use and a file does not say which, so you must.
    ages
        The age at which each group starts, if neither file has labels that say so.
    decimal
        The decimal mark, if the numbers leave it in doubt, as "1,234" does.
    column
        The header of the population's column, if its table has several columns of numbers.

    Raises
    ------
    ValueError
        Naming the file, the line, the column and the cause, if a table is ambiguous, ragged or
        negative, or does not match the other.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     matrix, people = Path(folder, "contacts.csv"), Path(folder, "people.csv")
    ...     _ = matrix.write_text("age;0-19;20+\\n0-19;6,5;4\\n20+;2;5\\n")
    ...     _ = people.write_text("200\\n800\\n")
    ...     contacts = read_contacts(matrix, people, rows="participants")
    >>> contacts.labels, contacts.matrix.tolist()
    (['0–19', '20+'], [[6.5, 4.0], [2.0, 5.0]])
    """
    if rows not in ("participants", "contacts"):
        raise ValueError(f"rows must be 'participants' or 'contacts', got {rows!r}")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', got {decimal!r}")
    first, second = read_sheet("matrix", matrix), read_sheet("population", population)
    table, groups = contact_matrix(first, decimal)
    if len(table) > MOST_GROUPS:
        raise ValueError(
            f"{first.file}: a matrix may have at most {MOST_GROUPS} age groups, got {len(table)}; "
            "merge some"
        )
    sizes, sized_groups = population_table(second, decimal, column)
    if groups and sized_groups:
        require_same_groups(sized_groups, groups)
    if len(sizes) != len(table):
        cause = f"the population has {len(sizes)} age groups, but {first.file} has {len(table)}"
        extra = (sized_groups or [])[len(table) :]
        raise (extra[0].cell if extra else second.rows[-1][-1]).error(cause)

    labelled = [group.start for group in groups or sized_groups or []]
    if ages is None and not labelled:
        raise ValueError(
            f"neither {first.file} nor {second.file} labels its groups by age; "
            "pass ages=, the age at which each group starts, such as ages=[0, 5, 20]"
        )
    starts = labelled if ages is None else checks.increasing("ages", ages, MOST_GROUPS).tolist()
    if labelled and starts != labelled:
        raise ValueError(f"ages must agree with the labels, which give {labelled}, got {starts}")
    if len(starts) != len(table):
        raise ValueError(f"ages must hold the starts of {len(table)} groups, got {starts}")
    source = f"{Path(matrix).name} and {Path(population).name}"
    return Contacts(starts, table if rows == "participants" else table.T, sizes, source)
