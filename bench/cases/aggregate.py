"""Exact aggregation at scale: planted guilds among dense competitors, and the totals of a sparse epidemic."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import Measurement, Result, peak_megabytes, require, verhulst

GUILDS = 10
Groups = set[frozenset[str]]


def competitors(folder: Path, count: int) -> tuple[Path, Groups]:
    """Shuffled guilds whose members differ: within one, only a[i,j] + a[j,i] is the same."""
    random = np.random.default_rng(1)
    guild = random.permutation(np.arange(count) % GUILDS)
    between = random.integers(100, 600, (GUILDS, GUILDS))
    np.fill_diagonal(between, 1000)
    edge = np.triu(random.integers(-300, 300, (count, count)), 1) * (guild[:, None] == guild)
    np.savetxt(folder / f"a{count}.csv", (between[guild][:, guild] + edge - edge.T) / 1000, fmt="%g", delimiter=",")
    rates = (random.integers(5, 15, GUILDS) / 10)[guild].tolist()
    path = folder / f"competitors{count}.pop"
    path.write_text(
        f'index i, j in 1..{count}\nparam r[i] = {rates}\nparam a[i,j] = table("a{count}.csv")\n'
        "init x[i] = 0.001\nx[i]' = r[i]*x[i]*(1 - sum(j, a[i,j]*x[j]))\n"
    )
    return path, {frozenset(f"x[{i + 1}]" for i in np.flatnonzero(guild == g)) for g in range(GUILDS)}


def epidemic(folder: Path, count: int) -> tuple[Path, Groups]:
    """People move both ways round a ring and along a long link, at rates that differ from patch to patch."""
    random = np.random.default_rng(2)
    lines = [f"index i, j in 1..{count} cyclic", "param beta = 0.5, gamma = 0.2"]
    lines += [f"param {name}[i] = {(random.integers(1, 1000, count) / 1000).tolist()}" for name in "uvw"]
    lines += ["init S[i] = 1000, I[i] = 0, I[1] = 10, R[i] = 0"]
    lines += ["let force = beta*sum(j, I[j])/sum(j, S[j] + I[j] + R[j])"]
    for x, local in {"S": "-force*S[i]", "I": "force*S[i] - gamma*I[i]", "R": "gamma*I[i]"}.items():
        arriving = f"u[i-1]*{x}[i-1] + v[i+1]*{x}[i+1] + w[i-37]*{x}[i-37]"
        lines.append(f"{x}[i]' = {local} + {arriving} - (u[i] + v[i] + w[i])*{x}[i]")
    path = folder / f"epidemic{count}.pop"
    path.write_text("\n".join(lines))
    return path, {frozenset(f"{x}[{i + 1}]" for i in range(count)) for x in "SIR"}


def seconds(path: Path, planted: Groups, options: list[str]) -> float:
    done = verhulst("aggregate", path, *options, "--json", repeats=3)
    answer = done.json()
    require(answer["exact"] and set(map(frozenset, answer["groups"])) == planted, f"{path.name}: the wrong groups")
    return done.seconds


def run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        # Each small model has a tenth of the large one's terms.
        for work, build, small, large, options in [
            ("10 guilds among 500 dense competitors", competitors, 158, 500, []),
            ("The totals of an epidemic on 10,000 patches", epidemic, 1000, 10_000, ["--keep", "sum(j, I[j])"]),
        ]:
            path, planted = build(Path(name), large)
            time = seconds(path, planted, options)
            yield Measurement(f"{work}, found and proved", time, "s", 10)
            yield Measurement("Its memory", peak_megabytes("aggregate", path, *options), "MB", 1000)
            ratio = time / seconds(*build(Path(name), small), options)
            yield Measurement("Its time over that for a tenth of the terms", ratio, "times", 15)
