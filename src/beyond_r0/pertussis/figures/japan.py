"""Contacts by age, and who is infected in the age model that is built on them."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ...display import style
from ...display.style import BookFigure, Figures, canvas, shared_legend
from ..contacts import Contacts
from ..country import Burden, burden, country_model, japan

FIGURES = Figures()


def place(contacts: Contacts) -> str:
    """A short name for the title of a figure."""
    return contacts.source.split(":")[0] or "Your contacts"


@FIGURES.add
def contact_matrix(contacts: Contacts | None = None) -> BookFigure:
    """The reciprocal contact matrix beside the age distribution. The default is Japan's."""
    contacts = contacts or japan()
    figure, (left, right) = canvas(1, 2, width_ratios=(3, 1.4), sharey=True, height=3.7)
    edges = np.append(contacts.ages, country_model(contacts).omega)
    mesh = left.pcolormesh(edges, edges, contacts.reciprocal, vmin=0)
    figure.colorbar(mesh, ax=left, label="contacts a day with the group")
    left.set(xlabel="age of the contact", ylabel="age of the person", title=place(contacts))
    density = 100 * contacts.population / np.diff(edges)
    right.stairs(density, edges, orientation="horizontal", fill=True, label="population")
    right.set(xlabel="% a year of age", title=r"population $\psi$", ylim=edges[[0, -1]])
    return figure


def draw_burden(first: Axes, later: Axes, result: Burden, **look: str) -> None:
    """Yearly infections per 1000 people of each age: first ones and later ones."""
    for axes, cases, title in ((first, result.first, "first"), (later, result.later, "later")):
        axes.plot(result.age, 1000 * cases / result.population, **look)  # type: ignore[arg-type]
        axes.set(title=f"{title} infections", xlabel="age (years)")
    first.set(ylabel="cases a year per 1000", yscale="log", xlim=(0, 40), ylim=(0.01, 1000))
    later.set(xlim=(0, result.age[-1]), ylim=(0, 100))
    first.minorticks_off()
    first.yaxis.set_major_formatter("{x:g}")


@FIGURES.add
def ages_of_infection(contacts: Contacts | None = None) -> BookFigure:
    """Infection by age with no vaccine, a lasting one and a short-lived one."""
    contacts = contacts or japan()
    figure, panels = canvas(1, 2, height=3.7)
    for coverage, duration, label, colour, dashes in (
        (0.0, 10, "no vaccination", style.GREY, ":"),
        (0.9, 30, "90%, lasting 30 years", style.BLUE, "-"),
        (0.9, 5, "90%, lasting 5 years", style.VERMILION, "--"),
    ):
        result = burden(country_model(contacts, coverage=coverage, duration=duration))
        draw_burden(panels[0], panels[1], result, label=label, color=colour, linestyle=dashes)
    figure.suptitle(f"{place(contacts)}, with illustrative rates", fontsize="medium")
    shared_legend(figure)
    return figure
