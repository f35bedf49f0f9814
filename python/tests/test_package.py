"""The installed package, used as in a script or a notebook."""

import doctest
import inspect
import math
import os
import pickle
import re
import runpy
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sympy
import verhulst

ROOT = Path(__file__).parents[2]
LOGISTIC = "# Logistic\nparam r = 0.5, K = 100\ninit N = 10\nN' = r*N*(1 - N/K)\n"
ENDLESS = {"vary": {"r": (1, 4, 10_000)}, "to": 10**9}


def logistic(t, r=0.5, capacity=100):
    return capacity / (1 + (capacity / 10 - 1) * np.exp(-r * t))


def test_a_run_gives_arrays_and_frames():
    run = verhulst.parse(LOGISTIC).run(to=4, every="1/2", set={"r": np.float64(0.25)})
    assert run.columns == ["t", "N"]
    np.testing.assert_allclose(run["N"], logistic(np.arange(9) / 2, r=0.25), rtol=1e-10)
    assert np.asarray(run).shape == run.to_pandas().shape == (9, 2)
    with pytest.raises(KeyError, match="among t, N"):
        run["n"]


def test_values_can_be_ranges_lists_and_arrays():
    model = verhulst.load("logistic-map")
    assert list(model.sweep(vary={"a": np.array([2.8, 3.2, 3.5])}, measure="period")["period"]) == [1, 2, 4]
    assert list(model.sweep(vary={"a": (1, 2, 3)})["a"]) == list(model.sweep(vary="a=1:2:3")["a"]) == [1, 1.5, 2]
    indexed = verhulst.parse("index i, j in 1..2\nparam b[i,j] = 1\ninit x[i] = 1\nx[i](t+1) = sum(j, b[i,j]*x[j])")
    assert list(indexed.set(b=np.array([[1, 2], [3, 4]])).run(to=1).to_numpy()[-1]) == [1, 3, 7]


def test_json_keys_are_attributes():
    points = verhulst.load("predator-prey").bifurcate(vary={"K": (0.5, 5)}).points
    assert [(point["kind"], round(point["parameter"], 7)) for point in points] == [("branch", 1), ("hopf", 3)]


def test_transformations_chain():
    exact = verhulst.parse(LOGISTIC).discretize(exact=True).set(dt=2)
    assert exact.kind == "map"
    assert exact.run(to=2)["N"][-1] == pytest.approx(logistic(4), rel=1e-13)


@pytest.mark.parametrize("form", ["frame", "indexed", "dictionary"])
def test_fit_takes_a_table_in_memory(form):
    t = np.arange(12.0)
    columns = {"time": t, "N": np.where(t == 5, np.nan, logistic(t, 0.8, 250))}
    data = {"frame": pd.DataFrame(columns), "indexed": pd.DataFrame(columns).set_index("time"), "dictionary": columns}
    fit = verhulst.parse(LOGISTIC).fit(data[form], free=["r", "K"])
    assert fit.estimates == pytest.approx({"r": 0.8, "K": 250}, rel=1e-7)
    assert fit.model.parameters["K"] == pytest.approx(250, rel=1e-7)


def test_matrix_takes_an_array():
    assert verhulst.matrix(np.array([[1, 1], [1, 0]]))["lambda"] == pytest.approx((1 + math.sqrt(5)) / 2)


def test_errors_are_exceptions_with_the_commands_text():
    with pytest.raises(verhulst.InputError, match="did you mean `rate`") as caught:
        verhulst.parse("param rate = 1\ninit x = 1\nx' = rtae*x")
    assert caught.value.position == (3, 6)
    with pytest.raises(verhulst.MathError, match="t = 1") as failed:
        verhulst.parse("init x = 1\nx' = x^2").run(to=2, every=0.25)
    assert failed.value.partial["x"] == pytest.approx([1, 4 / 3, 2, 4])
    with pytest.raises(verhulst.InputError, match="possible values"):
        verhulst.load("ricker").run(method="leapfrog")
    with pytest.warns(verhulst.ModelWarning, match="negative") as warned:
        verhulst.load("lotka-volterra").run(set={"x": 1, "y": 1}, method="euler", dt=1 / 32, to=0.75)
    assert warned[0].filename == __file__


def test_equations_go_to_sympy():
    t, r, capacity, size = sympy.symbols("t r K N")
    model = verhulst.parse(LOGISTIC)
    assert sympy.solve(model.right_sides()[size], size) == [0, capacity]
    solution = sympy.Eq(sympy.Function("N")(t), capacity / (1 + sympy.exp(-r * t)))
    assert sympy.checkodesol(model.to_sympy()[0], solution)[0]
    lagged = verhulst.parse("param a = 2, b = 2*a\ninit x = 1\nx(t+1) = if(x > 1, 0.1*b, x(t-1))").to_sympy()[0]
    x, a = sympy.Function("x"), sympy.Symbol("a")
    assert lagged.rhs == sympy.Piecewise((a / 5, x(t) > 1), (x(t - 1), True))


def test_notebooks_get_mathematics_and_pictures(tmp_path):
    model = verhulst.parse(LOGISTIC)
    assert r"\frac{dN}{dt}" in model._repr_latex_()
    run = model.run(plot=tmp_path / "a.png", output=tmp_path / "a.csv")
    assert "data:image/svg+xml" in run._repr_html_()
    run.figure.save(tmp_path / "a.pdf")
    assert [(tmp_path / name).read_bytes()[:4] for name in ("a.png", "a.pdf", "a.csv")] == [
        b"\x89PNG",
        b"%PDF",
        b"t,N\n",
    ]


def test_models_pickle_with_their_tables(tmp_path):
    (tmp_path / "s.csv").write_text("2\n3\n")
    (tmp_path / "m.pop").write_text(
        'index i in 1..2\nparam s[i] = table("s.csv")\ninit x[i] = 1\nx[i](t+1) = s[i]*x[i]'
    )
    pickled = pickle.dumps(verhulst.load(tmp_path / "m.pop"))
    (tmp_path / "s.csv").unlink()
    assert pickle.loads(pickled).run(to=2)["x[2]"][-1] == 9


POND = "param k = 1\ninput rain\ninit water = 0\nwater' = k*rain"
RAIN = {"t": [0, 1, 3], "rain": [0, 4, 2]}


def test_inputs_come_from_frames_and_stay_with_the_model():
    model = verhulst.parse(POND)
    assert model.run(inputs=pd.DataFrame(RAIN))["water"][-1] == pytest.approx(8)
    kept = pickle.loads(pickle.dumps(model.with_inputs(RAIN)))
    assert kept.run()["water"][-1] == pytest.approx(8)
    fit = model.fit({"t": [0, 1, 3], "water": [0, 6, 24]}, inputs=RAIN)
    assert fit.model.run()["water"][-1] == pytest.approx(24)
    with pytest.raises(verhulst.InputError, match="has no values"):
        model.run()


def test_inputs_reach_a_worker_that_has_no_files(tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None) as cluster, Client(cluster) as client:
        monkeypatch.chdir(tmp_path)
        pd.DataFrame(RAIN).to_csv("rain.csv", index=False)
        swept = verhulst.parse(POND).sweep(vary={"k": [1, 2]}, inputs="rain.csv", client=client, shards=2)
    assert swept["water"] == pytest.approx([8, 16])


@pytest.mark.parametrize("date", [str, pd.Timestamp, np.datetime64, lambda text: pd.Timestamp(text).date()])
def test_options_take_dates(date):
    model = verhulst.parse('dated "days from 2020-02-28"\nparam onset = 0\ninit c = 0\nc\' = t > onset')
    assert model.set(onset=date("2020-03-01")).run(to=date("2020-03-08"))["c"][-1] == pytest.approx(7)


def test_stops_and_fits_to_each_replicate():
    assert verhulst.parse("init x = 2\nx' = -1\nwhen x <= 0: stop").run().stopped_at == pytest.approx(2)
    wells = {"well": list("AAABBB"), "t": [0, 1, 2] * 2, "N": [1, 2, 4, 1, 3, 9]}
    each = verhulst.parse("param r = 1\ninit N = 1\nN' = r*N").fit(wells, replicate=["well"], each=True)
    assert each["r"] == pytest.approx(np.log([2, 3]))


def test_the_lock_is_released_and_ctrl_c_stops_the_work():
    # A job started in the background inherits an ignored SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer is a Python thread, so it can fire only if the sweep has let go of the lock.
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        verhulst.load("ricker").sweep(**ENDLESS)
    assert verhulst.load("ricker").run(to=1).columns == ["t", "x"]


def test_a_sweep_on_a_cluster_outlives_a_killed_worker():
    from distributed import Client, LocalCluster

    model = verhulst.load("ricker")
    options = {"vary": {"r": (1.5, 4, 2001)}, "measure": "lyapunov", "skip": 1000, "to": 100_000}
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster, Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))
        unfinished = []

        def kill_midway():
            while not (states := [task.state for task in list(cluster.scheduler.tasks.values())]).count("memory") >= 3:
                time.sleep(0.002)
            os.kill(victim, signal.SIGKILL)
            unfinished.extend(state for state in states if state != "memory")

        threading.Thread(target=kill_midway, daemon=True).start()
        spread = model.sweep(**options, client=client, shards=40)
        assert unfinished
        with pytest.raises(verhulst.InputError, match="no parameter or state `q`"):
            model.sweep(vary="q=1:2:3", client=client)
    local = model.sweep(**options)
    assert spread.json == local.json
    assert spread.figure.svg == local.figure.svg


def test_the_methods_are_those_of_the_command():
    generated = runpy.run_path(str(ROOT / "python/generate.py"))
    assert generated["source"]() == generated["TARGET"].read_text(encoding="utf-8"), "run python -I python/generate.py"
    assert "The end time" in inspect.getdoc(verhulst.Model.run)


def test_the_package_installs_the_command():
    command = [Path(sys.executable).with_name("verhulst"), "run", "-", "--to", "0"]
    assert subprocess.run(command, input=LOGISTIC, capture_output=True, text=True).stdout == "t,N\n0,10\n"


def test_ctrl_c_ends_the_command_and_leaves_no_draft(tmp_path):
    endless = ["sweep", "ricker", "--vary", "r=1:4:100000000000", "--measure", "mean", "--to", "1e6", "-o", "out.csv"]
    # A job started in the background inherits an ignored SIGINT, and would pass that on.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen([Path(sys.executable).with_name("verhulst"), *endless], cwd=tmp_path) as command:
        try:
            while command.poll() is None and not any(tmp_path.iterdir()):
                time.sleep(0.01)
            command.send_signal(signal.SIGINT)
            assert command.wait(timeout=60) == 130
        finally:
            command.kill()
    assert not any(tmp_path.iterdir())


def test_saving_a_figure_leaves_the_signals_alone(tmp_path):
    # With the default action in place, a handler set by the library would turn death by the signal into an exit.
    script = (
        "import signal, time, verhulst\n"
        "signal.signal(signal.SIGINT, signal.SIG_DFL)\n"
        "verhulst.load('ricker').run().figure.save('run.svg')\n"
        "signal.raise_signal(signal.SIGINT)\n"
        "time.sleep(5)\n"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -signal.SIGINT


def test_the_manual_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(encoding="utf-8"), re.S)
    assert len(blocks) >= 4
    exec("".join(blocks), {"__name__": "__main__"})
    assert doctest.testmod(verhulst) == (0, 3)
