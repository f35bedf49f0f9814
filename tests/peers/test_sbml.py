"""Reading and writing SBML, against libSBML and libRoadRunner."""

import csv
import io
import os
import random
import re
from pathlib import Path
from typing import Any

import libsbml  # type: ignore[import-untyped]
import numpy as np
import pytest
import roadrunner  # type: ignore[import-untyped]
from numpy.typing import NDArray
from test_xpp import BUNDLED, UNEXPORTED, WRITTEN, model_file, verhulst

Columns = dict[str, NDArray[np.float64]]


def ours(model: Path, *options: object) -> Columns:
    done = verhulst("run", model, *options)
    assert done.returncode == 0, done.stderr
    header, *rows = csv.reader(io.StringIO(done.stdout))
    return dict(zip(header, np.array(rows, dtype=float).T, strict=True))


def theirs(text: str, span: float, rows: int, selections: list[str], floor: float = 1e-13) -> NDArray[np.float64]:
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, floor
    runner.integrator.maximum_num_steps = 1_000_000
    return np.array(runner.simulate(0, span, rows, selections)).T


def assert_valid(text: str) -> None:
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    problems = [document.getError(k) for k in range(document.getNumErrors())]
    assert [problem.getMessage() for problem in problems if problem.isError() or problem.isFatal()] == []


def assert_agree(name: str, found: NDArray[np.float64], expected: NDArray[np.float64]) -> None:
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6 * np.abs(expected).max() + 1e-25, err_msg=name)


@pytest.mark.parametrize("name", [*WRITTEN, *BUNDLED])
def test_export_is_valid_and_runs_the_same(name: str, tmp_path: Path) -> None:
    model = model_file(name, tmp_path)
    exported = verhulst("convert", model, "--to", "sbml")
    if exported.returncode != 0:
        assert name not in WRITTEN or name == "lags"
        assert re.search(UNEXPORTED.get(name, "describes differential equations|every steady"), exported.stderr)
        return
    assert_valid(exported.stdout)
    document = libsbml.readSBMLFromString(exported.stdout)
    parts = [*document.getModel().getListOfSpecies(), *document.getModel().getListOfParameters()]
    ids = {part.getName() or part.getId(): part.getId() for part in parts}
    # No row but the first falls on a round time, where the two may print either side of a jump.
    start = float(ours(model)["t"][0])
    found = ours(model, "--to", start + 20 * 0.317, "--every", 0.317)
    del found["t"]
    expected = theirs(
        exported.stdout, 20 * 0.317, 21, [ids[column] for column in found], 1e-22 if name == "tiny" else 1e-13
    )
    for (column, values), peer in zip(found.items(), expected, strict=True):
        assert_agree(column, values, peer)


class Inventor:
    """Makes a valid model that mixes the features of SBML core at random."""

    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.document = libsbml.SBMLDocument(3, 2)
        self.model = self.document.createModel()
        self.species: list[Any] = []

    def chance(self, share: float) -> bool:
        return self.random.random() < share

    def size(self) -> float:
        return round(self.random.uniform(0.5, 2.0), 3)

    def set(self, holder: Any, variable: str, formula: str) -> None:
        (holder.setSymbol if isinstance(holder, libsbml.InitialAssignment) else holder.setVariable)(variable)
        holder.setMath(libsbml.parseL3Formula(formula))

    def parameter(self, name: str, constant: bool) -> None:
        parameter = self.model.createParameter()
        parameter.setId(name)
        parameter.setValue(self.size())
        parameter.setConstant(constant)

    def compartment(self, name: str) -> None:
        compartment, kind = self.model.createCompartment(), self.random.randrange(3)
        compartment.setId(name)
        compartment.setSize(self.size())
        compartment.setConstant(kind == 0)
        if kind == 1:
            self.set(self.model.createRateRule(), name, "k/5")
        if kind == 2:
            self.set(self.model.createAssignmentRule(), name, "k + time/4")

    def one_species(self, name: str) -> None:
        species = self.model.createSpecies()
        species.setId(name)
        species.setCompartment(self.random.choice(["inside", "outside"]))
        (species.setInitialAmount if self.chance(0.5) else species.setInitialConcentration)(self.size())
        species.setHasOnlySubstanceUnits(self.chance(0.3))
        species.setBoundaryCondition(self.chance(0.3))
        species.setConstant(False)
        if self.chance(0.2):
            species.setConversionFactor("factor")
        if self.chance(0.3):
            self.set(self.model.createInitialAssignment(), name, "2*k")
        # libRoadRunner misses the change of volume when a rule assigns it; that case has a test of its own below.
        is_assigned = self.model.getAssignmentRule(species.getCompartment()) is not None
        if species.getBoundaryCondition() and self.chance(0.5) and not is_assigned:
            self.set(self.model.createRateRule(), name, f"1 - {name}")
        self.species.append(species)

    def reaction(self, name: str) -> None:
        reaction = self.model.createReaction()
        reaction.setId(name)
        reaction.setReversible(False)
        source, sink = (species.getId() for species in self.random.sample(self.species, 2))
        for reference, species in [(reaction.createReactant(), source), (reaction.createProduct(), sink)]:
            reference.setSpecies(species)
            reference.setStoichiometry(self.size())
            reference.setConstant(True)
        law = reaction.createKineticLaw()
        law.setMath(libsbml.parseL3Formula(f"k*level*{source}/(1 + {sink})"))
        if self.chance(0.5):
            local = law.createLocalParameter()
            local.setId("k")
            local.setValue(self.size())

    def event(self, trigger: str, variable: str, formula: str, priority: int | None = None) -> None:
        event = self.model.createEvent()
        event.setUseValuesFromTriggerTime(self.chance(0.5))
        event.createTrigger().setMath(libsbml.parseL3Formula(trigger))
        event.getTrigger().setPersistent(True)
        event.getTrigger().setInitialValue(self.chance(0.5))
        if priority is not None:
            event.createPriority().setMath(libsbml.parseL3Formula(str(priority)))
        self.set(event.createEventAssignment(), variable, formula)

    def invent(self) -> str:
        for name in ["k", "factor", "first", "level", "tally"]:
            self.parameter(name, constant=name in ("k", "factor", "first"))
        for name in ["inside", "outside"]:
            self.compartment(name)
        for name in "ABCD":
            self.one_species(name)
        for name in ["r1", "r2", "r3"]:
            self.reaction(name)
        self.set(self.model.createInitialAssignment(), "first", "A + outside")
        if self.chance(0.5):
            self.model.setConversionFactor("k")
        if self.chance(0.3):
            self.event("time > 0.71", "A", "level + first")
            self.event("B < 1.0001", "tally", "tally + A")
        elif self.chance(0.6):
            trigger = self.random.choice(["time >= 1.03", "k > 0"])
            first, second = self.random.sample([1, 2], 2)
            self.event(trigger, "level", "2*tally", first)
            self.event(trigger, "tally", "level + tally", second)
        return str(libsbml.writeSBMLToString(self.document))


@pytest.mark.parametrize("seed", range(int(os.environ.get("SBML_SEEDS", "30"))))
def test_invented_model_runs_the_same(seed: int, tmp_path: Path) -> None:
    inventor = Inventor(seed)
    text = inventor.invent()
    assert_valid(text)
    (tmp_path / "model.xml").write_text(text, encoding="utf-8")
    found = ours(tmp_path / "model.xml", "--to", 2, "--every", 0.1)
    selections = {s.getId(): s.getId() if s.getHasOnlySubstanceUnits() else f"[{s.getId()}]" for s in inventor.species}
    selections |= {"first": "first"} | {name: name for name in ["level", "tally", "inside", "outside"] if name in found}
    for name, peer in zip(selections, theirs(text, 2, 21, list(selections.values())), strict=True):
        assert_agree(name, found[name], peer)


def test_a_rate_rule_gives_the_concentration_in_a_growing_compartment(tmp_path: Path) -> None:
    inventor = Inventor(0)
    compartment, species = inventor.model.createCompartment(), inventor.model.createSpecies()
    compartment.setId("cell")
    compartment.setConstant(False)
    inventor.set(inventor.model.createAssignmentRule(), "cell", "2 + time")
    species.setId("B")
    species.setCompartment("cell")
    species.setInitialConcentration(3)
    species.setHasOnlySubstanceUnits(False)
    species.setBoundaryCondition(True)
    species.setConstant(False)
    inventor.set(inventor.model.createRateRule(), "B", "1 - B")
    (tmp_path / "model.xml").write_text(libsbml.writeSBMLToString(inventor.document), encoding="utf-8")
    found = ours(tmp_path / "model.xml", "--to", 2)
    # The solution of B' = 1 - B from 3.
    assert_agree("B", found["B"], 1 + 2 * np.exp(-found["t"]))
