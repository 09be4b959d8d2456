"""Your own contact matrix and population table, from files, workbooks or pandas."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks
from ...core.checks import Array
from ...core.groups import require_one_order
from .labels import Group, Labels, require_same_groups
from .matrix import contact_matrix
from .mixing import MOST_GROUPS, Contacts
from .population import Population, population_table
from .sources import read_sheet


def read_contacts(
    matrix: Any,
    population: Any,
    *,
    rows: Literal["participants", "contacts"],
    ages: ArrayLike | None = None,
    decimal: Literal[".", ","] | None = None,
    column: str | Sequence[str] | None = None,
    value: str | None = None,
    sheet: str | None = None,
    population_sheet: str | None = None,
) -> Contacts:
    """Read a table of mean contacts a person, and a table of the sizes of the groups.

    The files may be saved as they come: with or without headers and labels such as ``0-4`` or
    ``75+``; with titles, notes and empty rows; with commas, semicolons, tabs or spaces between
    cells; with decimal commas; in UTF-8, UTF-16, Shift-JIS or Windows-1252. Groups that are
    labelled by age may come in any order, and others must come youngest first.

    The matrix is square, or has one row for each pair of groups. The population may run down or
    across. Its bands may be finer than the matrix's groups, if they nest in them, and columns for
    men and women are added. People of unknown age, who have a row of their own or make up at most
    a fifth of a total, are left out. A warning and the result's `source` say so, as they do if the
    population has only one sex, or ends at another age than the matrix.

    Parameters
    ----------
    matrix, population
        Each a path, an open file, a DataFrame or a Series, with at most 4 MB and 200 age groups.
        A file holds text or an .xlsx workbook, which needs the package openpyxl.
    rows
        "participants" if a row of the matrix holds the contacts *of* one person in that group, and
        "contacts" if a column does. Both are in use and a file does not say which, so you must.
        In a list of pairs, the group that comes first counts as the row.
    ages
        The age at which each group of the matrix starts, if no labels say so. It overrules labels
        that are bare numbers. The numbers 0, 1, 2, … may only count the groups, so they are read as
        ages only in a population where they reach 80, or are headed "age" and outnumber the groups.
    decimal
        The decimal mark, if the numbers leave it in doubt, as "1,234" does.
    column
        The header of the population's column, if its table has several columns of numbers, or a
        list of headers whose columns are to be added. Case and spacing do not matter in a name.
    value
        The header of the contacts, if a list of pairs has several columns of numbers.
    sheet, population_sheet
        The name of the matrix's sheet and of the population's, in a workbook that has several.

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
    first = read_sheet("matrix", matrix, decimal, "sheet", sheet)
    second = read_sheet("population", population, decimal, "population_sheet", population_sheet)
    table, down, across = contact_matrix(first, decimal, rows, value)
    if len(table) > MOST_GROUPS:
        raise ValueError(
            f"{first.file}: a matrix may have at most {MOST_GROUPS} age groups, got {len(table)}; "
            "merge some"
        )
    people = population_table(second, decimal, column)
    require_one_order(
        {
            f"the rows of {first.file}": down.names,
            f"the columns of {first.file}": across.names,
            second.file: people.labels.names,
        }
    )

    if not people.labels.groups and any(x.order != sorted(x.order) for x in (down, across)):
        raise ValueError(
            f"the groups of {first.file} are not in order of age, so it is unclear in which order "
            f"those of {second.file} come; label them by age too"
        )
    groups = _trusted(down, ages is not None) or _trusted(across, ages is not None)
    starts, sizes, notes = _reconciled(groups, len(table), people, ages)

    source = f"{Path(first.file).name} and {Path(second.file).name}"
    if notes := people.notes + notes:
        source += ": " + "; ".join(notes)
        warnings.warn(source, stacklevel=2)
    return Contacts(starts, table if rows == "participants" else table.T, sizes, source)


def _reconciled(
    groups: list[Group], size: int, people: Population, ages: ArrayLike | None
) -> tuple[list[float], Array, list[str]]:
    """Where the matrix's groups start, how many they hold, and what the caller must be told."""
    finer, notes = len(people.sizes) > size, []
    bands = _trusted(people.labels, ages is not None and not finer)
    if finer:
        bands = bands or people.years
    elif ages is None and not groups and len(people.years) == size > 80:
        bands = people.years
        notes.append(f"read 0 to {size - 1} as single years of age, for want of ages=")
    for youngest in groups[:1] + bands[:1]:
        if youngest.start != 0:
            raise youngest.cell.error(f"the youngest group must start at 0, got {youngest.cell}")
    if len(people.sizes) == size:
        require_same_groups(bands, groups)
        groups = groups or bands
    elif not (bands and (finer or groups)):
        raise people.cells[-1].error(
            f"the population has {len(people.sizes)} age groups, but the matrix has {size}; "
            "only finer bands that are labelled by age can be added up"
        )
    elif groups and (groups[-1].end or np.inf) < bands[-1].start:
        notes.append(f"counted everyone up to {bands[-1].cell} in the group {groups[-1].cell}")
    if people.labels.cut_short and (finer or groups[-1].end == np.inf):
        notes.append(f"found nobody older than {bands[-1].cell}")
    starts = _starts(ages, [group.start for group in groups], size)
    return starts, _added_up(people, bands, starts), notes


def _trusted(labels: Labels, stated: bool) -> list[Group]:
    """The groups, unless their labels only count them, or are bare numbers and ages are stated."""
    return [] if labels.counts or (labels.bare and stated) else labels.groups


def _starts(ages: ArrayLike | None, labelled: list[float], size: int) -> list[float]:
    """The age at which each group starts, from the caller or from the labels."""
    if ages is None:
        if labelled:
            return labelled
        raise ValueError(
            "neither table labels its groups by age; pass ages=, the age at which each group "
            "starts, such as ages=[0, 5, 20] (the numbers 0, 1, 2, … may only count groups)"
        )
    starts: list[float] = checks.increasing("ages", ages, MOST_GROUPS).tolist()
    if labelled and starts != labelled:
        raise ValueError(f"ages must agree with the labels, which give {labelled}, got {starts}")
    if len(starts) != size or starts[0] != 0:
        raise ValueError(f"ages must hold the starts of {size} groups, from 0, got {starts}")
    return starts


def _added_up(people: Population, bands: list[Group], starts: list[float]) -> Array:
    """The size of each group of the matrix, from bands that may be finer."""
    sizes, edges = people.sizes, [band.start for band in bands]
    if len(sizes) != len(starts):
        for start in starts:
            if start not in edges:
                cell = bands[np.searchsorted(edges, start) - 1].cell
                raise cell.error(f"the matrix starts a group at {start:g}, within the band {cell}")
        widths = np.diff(edges).tolist()
        for k, band in enumerate(bands):
            if band.start > 150:
                raise band.cell.error(f"{band.cell} is no age; if it marks a total, write 'Total'")
            if k and band.end is None and widths[k - 1 : k + 2 : 2] == [1, 1] and widths[k] > 1:
                raise band.cell.error(f"the single year of age after {band.cell} is missing")
        sizes = np.add.reduceat(sizes, np.searchsorted(edges, starts))
    for k in np.flatnonzero(sizes == 0)[:1]:
        cell = people.cells[edges.index(starts[k]) if edges else k]
        raise cell.error(f"an age group must hold somebody, got {cell}")
    return sizes
