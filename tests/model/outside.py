"""Models that are not the book's, written as a reader would write them."""

from dataclasses import dataclass

import numpy as np

from beyond_r0 import At, Model, Stage, Step

model = dataclass(frozen=True, kw_only=True)


@model
class MackeyGlass(Model):
    """x′ = β x(t − τ) / (1 + x(t − τ)ⁿ) − γ x."""

    beta: float = 2
    gamma: float = 1
    n: float = 9.65
    tau: float = 2

    def variables(self):
        return {"cells": 0.0}

    def stages(self):
        return {"past": Stage(0, lagged=At(self.tau))}

    def force_of_infection(self, x):
        return self.beta * x.lagged / (1 + x.lagged**self.n)

    def equations(self, x, force):
        return {"cells": force - self.gamma * x.cells, "past": x.cells}


@model
class Blowflies(MackeyGlass):
    """Nicholson's equation, with the births β x exp(−x)."""

    def force_of_infection(self, x):
        return self.beta * x.lagged * np.exp(-x.lagged)


@model
class SIRS(Model):
    """Immunity lasts exactly omega."""

    beta: float = 3
    gamma: float = 1
    mu: float = 0.02
    omega: float = 4

    def variables(self):
        return {"S": 1.0, "I": 0.0}

    def stages(self):
        return {"immune": Stage(self.mu, R=Step([self.omega], [1, 0]), waned=At(self.omega))}

    def force_of_infection(self, x):
        return self.beta * x.I

    def equations(self, x, force):
        return {
            "S": self.mu * (1 - x.S) - force * x.S + x.waned,
            "I": force * x.S - (self.gamma + self.mu) * x.I,
            "immune": self.gamma * x.I,
        }


@model
class Tuberculosis(Model):
    """Latent cases E become active by themselves, or by reinfection at p times the force."""

    beta: float = 25
    p: float = 0.4
    k: float = 0.001
    r: float = 2
    mu: float = 0.016
    N: float = 25_000

    def variables(self):
        return {"S": self.N, "E": 0, "I": 0}

    def force_of_infection(self, x):
        return self.beta * x.I / (x.S + x.E + x.I)

    def equations(self, x, force):
        active = (self.k + self.p * force) * x.E
        return {
            "S": self.mu * (self.N - x.S) - force * x.S + self.r * x.I,
            "E": force * x.S - active - self.mu * x.E,
            "I": active - (self.mu + self.r) * x.I,
        }


@model
class FixedPeriod(Model):
    """An SIS renewal equation without a variable: an infection lasts exactly D."""

    beta: float = 2
    D: float = 1.5

    def stages(self):
        return {"infected": Stage(0, I=Step([self.D], [1, 0]))}

    def force_of_infection(self, x):
        return self.beta * x.I

    def equations(self, x, force):
        return {"infected": force * (1 - x.I)}


@model
class TwoContacts(Model):
    """An SIRS model in which it takes two contacts to infect, so that R0 is 0."""

    beta: float = 40
    nu: float = 0.25

    def variables(self):
        return {"I": 0.0, "R": 0.0}

    def force_of_infection(self, x):
        return self.beta * x.I**2

    def equations(self, x, force):
        return {"I": force * (1 - x.I - x.R) - x.I, "R": x.I - self.nu * x.R}


@model
class Vaccinated(Model):
    """Three stages: a vaccine at birth that lasts T, a latency of exactly tau, and infection."""

    beta: float = 6
    tau: float = 0.7
    gamma: float = 1
    mu: float = 0.05
    p: float = 0.6
    T: float = 10

    def variables(self):
        return {"S": 1 - self.p * (1 - np.exp(-self.mu * self.T))}

    def stages(self):
        return {
            "protected": Stage(self.mu, V=Step([self.T], [1, 0]), waned=At(self.T)),
            "latent": Stage(self.mu, E=Step([self.tau], [1, 0]), onset=At(self.tau)),
            "infectious": Stage(self.mu + self.gamma, I=1),
        }

    def force_of_infection(self, x):
        return self.beta * x.I

    def equations(self, x, force):
        return {
            "S": self.mu * (1 - self.p) + x.waned - (force + self.mu) * x.S,
            "protected": self.mu * self.p,
            "latent": force * x.S,
            "infectious": x.onset,
        }


@model
class Malaria(Model):
    """Ross and Macdonald's model, in which a mosquito is infectious only after the time n."""

    m: float = 10
    a: float = 0.3
    b: float = 0.5
    g: float = 0.1
    r: float = 0.01
    n: float = 12

    def variables(self):
        return {"people": 0.0}

    def stages(self):
        return {"mosquitoes": Stage(self.g, infected=1, infectious=Step([self.n], [0, 1]))}

    def force_of_infection(self, x):
        return self.m * self.a * self.b * x.infectious

    def equations(self, x, force):
        return {
            "people": force * (1 - x.people) - self.r * x.people,
            "mosquitoes": self.a * x.people * (1 - x.infected),
        }


@model
class Hospital(Model):
    """An SIS model in which treatment at the rate r is given to at most `beds` cases."""

    beta: float = 2.5
    r: float = 2
    beds: float = 0.05

    def variables(self):
        return {"I": 0.0}

    def force_of_infection(self, x):
        return self.beta * x.I

    def treated(self, I):
        return self.r * np.minimum(I, self.beds)

    def equations(self, x, force):
        return {"I": force * (1 - x.I) - x.I - self.treated(x.I)}


@model
class Overwhelmed(Hospital):
    """Treatment breaks down under load, so one force can hold three numbers of cases steady."""

    r: float = 30

    def treated(self, I):
        return self.r * I / (1 + (I / self.beds) ** 2)


@model
class Island(Model):
    """The endemic states, 4I = (1 + I²)(1 + p²), form a closed loop."""

    p: float = 0.0

    def variables(self):
        return {"I": 0.0}

    def force_of_infection(self, x):
        return 4 * x.I**2 / (1 + x.I**2) / (1 + self.p**2)

    def equations(self, x, force):
        return {"I": force - x.I}


@model
class Distributed(MackeyGlass):
    """The delay has a gamma distribution of shape 3, which is a chain of three ODEs."""

    def stages(self):
        rate = 3 / self.tau
        return {"past": Stage(0, lagged=lambda a: rate**3 * a**2 / 2 * np.exp(-rate * a))}
