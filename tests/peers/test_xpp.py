"""Reading and writing `.ode` files, against XPPAUT itself. Needs Debian's `xppaut`, with its examples."""

import io
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.typing import NDArray

Table = NDArray[np.float64]

DOCS = Path("/usr/share/doc/xppaut")
EXAMPLES = {str(path.relative_to(DOCS)): path for path in sorted(DOCS.rglob("*.ode"))}
BUNDLED = {path.name: path for path in sorted((Path(__file__).parents[2] / "examples").glob("*.pop"))}

# The examples that are refused, by the words that must name the reason.
REFUSED = {
    "Volterra": "angela cuplamdif fr lamvolt tstvol2 voltex1 voltex2 vtst singint volt1 volt2 volt3 volt4",
    "noise": "fhn_noise gill_bruss julia junk2 kohox nthet osc ratchet",
    "compiled libraries": "koho minode testdll tstdll front ppdll",
    "delays": "dde delay junk myret mg",
    "algebraic equations": "dae dae_ex1 dae_ex2 dae_ex3",
    "Markov": "kepler",
    "fconv": "amari2",
    "mksol": "pHtools_ml pHtools_sillen pHtools_simple",
    "never closed": "clustor tstar",
}


def verhulst(*arguments: object) -> subprocess.CompletedProcess[str]:
    command = [os.environ["VERHULST"], *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)


def ours(model: Path, *options: object) -> Table:
    done = verhulst("run", model, *options)
    assert done.returncode == 0, done.stderr
    return np.loadtxt(io.StringIO(done.stdout), delimiter=",", skiprows=1, ndmin=2)


def theirs(text: str, folder: Path) -> Table:
    (folder / "peer.ode").write_text(text, encoding="latin-1", errors="replace")
    command = ["xppaut", "peer.ode", "-silent"]
    log = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=300, check=False)
    assert (folder / "output.dat").exists(), log.stdout[-500:]
    return np.loadtxt(folder / "output.dat", ndmin=2)


def distance(found: Table, expected: Table) -> float:
    """The worst column's error, as a share of its largest value. XPPAUT prints single precision."""
    if found.shape != expected.shape:
        return np.inf
    sizes = np.abs(expected).max(axis=0)
    return float((np.abs(found - expected).max(axis=0) / (sizes + 1e-6 * sizes[1:].max() + 1e-300)).max())


def with_options(text: str, options: str) -> str:
    """The same model under other solver options. Lines that choose what XPPAUT prints or repeats are dropped."""
    text = re.split(r"(?im)^\s*d(?:one)?\s*$", text)[0]
    return re.sub(r"(?im)^(@|only |set )(.*\\\n)*.*$", "", text) + f"\n@ bound=1e30,maxstor=10000,{options}\ndone\n"


def option(text: str, name: str, default: float) -> float:
    found = re.findall(rf"(?im)^@.*\b{name}=([-+.\de]+)", text)
    return float(found[-1]) if found else default


def test_the_peer_is_installed() -> None:
    assert shutil.which("xppaut")
    assert len(EXAMPLES) == 120


@pytest.mark.parametrize("name", EXAMPLES)
def test_example_agrees_or_is_refused(name: str, tmp_path: Path) -> None:
    path = EXAMPLES[name]
    reasons = [reason for reason, stems in REFUSED.items() if path.stem in stems.split()]
    if reasons:
        done = verhulst("run", path)
        assert done.returncode == 2
        assert reasons[0] in done.stderr
        return
    text = path.read_text(encoding="latin-1")
    start, total = option(text, "t0", 0), option(text, "total", 20)
    if re.search(r"(?im)^@.*meth\w*=d|\(t\+1\)", text):
        expected = theirs(with_options(text, "meth=discrete,total=25"), tmp_path)
        assert distance(ours(path, "--to", 25), expected) < 1e-6
        return
    if path.stem in FIELDS:
        expected = theirs(with_options(text, "meth=euler,dt=0.05,nout=5,total=5"), tmp_path)
        assert distance(ours(path, "--method", "euler", "--dt", 0.05, "--to", 5, "--every", 0.25), expected) < 1e-5
        return
    # Chaos parts any two solvers in the end, so the span is short.
    rows, span = 20, LONGER.get(path.stem, min(total, 5.0))
    found = ours(path, "--to", start + span, "--every", span / rows)
    methods = [f"meth=rungekutta,dt={span / rows / steps!r},nout={steps}" for steps in (10, 50, 500, 5000)]
    if path.stem in STIFF:
        methods = [f"meth=cvode,toler=1e-11,atoler=1e-12,dt={span / rows!r}"]
    # XPPAUT has not worked out its networks when it prints the first row.
    first = int("special" in text)
    tolerance = 1e-3 if re.search(r"(?m)^global|heav\(|if\(", text) else 1e-5
    # Finer steps take XPPAUT's own error away, and nothing else.
    distances = []
    for method in methods:
        expected = theirs(with_options(text, f"{method},t0={start},total={span * (1 + 1e-9)!r}"), tmp_path)
        distances.append(distance(found[first:], expected[first:]))
        if distances[-1] < tolerance:
            break
    assert distances[-1] < tolerance, distances


# Spans that reach the first events.
LONGER = {"delta": 20.0, "duck": 300.0, "duckx": 300.0, "tyson": 100.0}
# These start on the edge of a step function, where fine steps converge slowly, so both take the file's Euler steps.
FIELDS = {"amari", "amarig"}
STIFF = {"fieldnoy", "schnak2"}

# Neither format is written with these.
UNEXPORTED = {
    "outbreak.pop": "`incidence` and `observe`",
    "plankton-seasons.pop": "inputs that repeat",
    "treatment.pop": "`at` and `stop`",
}
WRITTEN = {
    "names and signs": """
        param half = K/2, K = 4, k = 3, β = 0.5, sin = 2, a_rather_long_name_1 = 5, a_rather_long_name_2 = 7
        index i, j in 1..30
        init x = half, X = 1.5, u[i] = 1/i
        out total = sum(j, j*u[j])
        out odd = mod(X, -k) + mod(-x, 2) + ceil(X + 0.2) + asinh(-X) + acosh(1 + x) + atanh(β) + log10(x)
        x' = -x^2 + 2^-k + 2^β^2*X - (-K) + x/(K*k) + (x > k - 2)*β + (X != 1 and not x < 0 or k)
        X' = sin - X*if(t < 1.1, 1, 2)
        u[i]' = u[i]*(a_rather_long_name_1 - total/a_rather_long_name_2)
        time 0..4""",
    "seasons and harvests": """
        init N = 100, P = 1, catch = 0
        let spare = N/3
        N' = N*(1 - N/1000)
        P' = -P
        when N > 900 and t > 1: N = N - spare, catch = catch + spare
        every 1: P = P + 1, N = N - P
        time 0..10""",
    "a season at the start": "init x = 1\nx' = -x\nevery 2 from -1: x = x + 1\ntime 3..9",
    "lags": "init x = 0.2, x(-2) = 0.3, y = 1\nx(t+1) = 1.5*x*(1 - x(t-2))\ny(t+1) = y/2 + x(t+1)\ntime 0..30",
    "tiny": "init x = 1e-12\nx' = x*(1 - x/1e-9)\nwhen x > 5e-10: x = x/2\ntime 0..10",
}


def model_file(name: str, folder: Path) -> Path:
    """A model to export. The peers take minutes over hundreds of species, so a large `n` is cut down."""
    text = WRITTEN.get(name) or BUNDLED[name].read_text(encoding="utf-8")
    (folder / "model.pop").write_text(re.sub(r"\bn = ([3-9]\d|\d{3,})\b", "n = 12", text), encoding="utf-8")
    return folder / "model.pop"


@pytest.mark.parametrize("name", [*WRITTEN, *BUNDLED])
def test_export_runs_the_same(name: str, tmp_path: Path) -> None:
    model = model_file(name, tmp_path)
    exported = verhulst("convert", model, "--to", "xpp")
    if exported.returncode != 0:
        assert name not in WRITTEN
        assert re.search(UNEXPORTED.get(name, "runs flows and maps|every steady|XPPAUT holds"), exported.stderr)
        return
    expected = theirs(exported.stdout, tmp_path)
    # The bundled models may be chaotic.
    expected = expected if name in WRITTEN else expected[:21]
    step = float(f"{expected[1, 0] - expected[0, 0]:.3g}")
    found = ours(model, "--to", round(expected[0, 0] + step * (len(expected) - 1), 9), "--every", step)
    states = len(re.findall(r"(?m)^\w+(?:'|\(t\+1\))=", exported.stdout))
    outputs = expected.shape[1] - 1 - states
    expected = np.delete(expected, np.s_[found.shape[1] - outputs : 1 + states], axis=1)
    # XPPAUT prints its first row before an event that is due then.
    first = int(name == "a season at the start")
    assert distance(found[first:], expected[first:]) < 1e-4
