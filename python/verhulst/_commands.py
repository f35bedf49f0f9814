"""A method for each command. Written by generate.py: do not edit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from ._call import Data, File, Number, Time, Words, call, derived
from ._result import Result

if TYPE_CHECKING:
    from ._model import Model


class Commands:
    """The commands, as methods of a model."""

    def report(
        self,
        *,
        vary: Words | None = None,
        budget: Number | None = None,
        data: Data | None = None,
        free: Words | None = None,
        observe: Words | None = None,
        noise: Words | None = None,
        time: Words | None = None,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Explain a model in one HTML file.

        Args:
            vary: The parameter of the bifurcation and orbit diagrams, and its range [default: chosen from the
                model]
            budget: Give an analysis up after this long [default: 20]
            data: Fit the model to this table
            free: The parameters and initial values to fit, as for `fit`
            observe: Pair a state with a column, as for `fit`; repeatable
            noise: How the data scatter about the model, as for `fit`
            time: The table's time column
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("report", [self], locals())

    def explore(
        self,
        *,
        port: int | None = None,
        no_open: bool = False,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Open a live page, with an editor, sliders and plots.

        Args:
            port: Listen on this port; 0 takes any that is free [default: 8383, if it is free]
            no_open: Print the address, and do not open a browser
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("explore", [self], locals())

    def check(
        self,
        *,
        latex: bool = False,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Read a model, and show what it says.

        Args:
            latex: Print the equations as LaTeX
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("check", [self], locals())

    def run(
        self,
        *,
        to: Time | None = None,
        every: Number | None = None,
        show: Words | None = None,
        drift: bool = False,
        method: Literal["auto", "euler", "heun", "rk4", "taylor", "stiff"] | None = None,
        dt: Number | None = None,
        tol: Number | None = None,
        max_steps: Number | None = None,
        draw: Words | None = None,
        axes: Words | None = None,
        log: bool = False,
        log_x: bool = False,
        data: Data | None = None,
        observe: Words | None = None,
        time: Words | None = None,
        time_unit: Literal["second", "minute", "hour", "day", "week", "month", "year"] | None = None,
        date_order: Literal["dmy", "mdy", "ymd"] | None = None,
        weeks: Literal["iso", "mmwr", "january", "monday"] | None = None,
        wrap: int | None = None,
        row: Words | None = None,
        across: bool = False,
        names_from: Words | None = None,
        values_from: Words | None = None,
        sheet: Words | None = None,
        header: int | None = None,
        ignore_lines: Words | None = None,
        missing: Words | None = None,
        empty_as_zero: bool = False,
        delimiter: Words | None = None,
        decimal: Literal["point", "comma"] | None = None,
        encoding: Words | None = None,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Run a model through time.

        Args:
            to: The end time, or a date if the inputs or data have dates [default: the end of the model's time or of
                its inputs, or 100]
            every: The time between rows [default: every step of a map or fixed method, 1 with an `incidence`, and
                otherwise about 1,000 rows]
            show: Add a column for this expression in the model's names; repeatable
            drift: Add a column for each conserved quantity that can be found: its change since the start
            method: How to integrate a flow
            dt: The step of euler, heun and rk4
            tol: The error allowed in one step, relative to each state's own size [default: 1e-12]
            max_steps: Give a run up after this many steps [default: 1e8 for a flow, 1e10 for a map]
            draw: Draw only these columns, as in S,I
            axes: Draw one column against another, as in x,y
            log: Make the vertical axis logarithmic
            log_x: Make the horizontal axis logarithmic
            data: Draw the observations in this table over the curves
            observe: Say which column of the data shows a state or out; repeatable [default: by name]
            time: The time column, by name or by position from 1; or several, as in year,week
            time_unit: The unit in which dates are counted
            date_order: The order of the parts of a date such as 01/02/2024
            weeks: Times such as 2020-05 or 202005 are weeks, numbered by this rule
            wrap: The times start again after this many, such as 52 or 24; 0 takes them as they stand
            row: Keep only the rows with this label, or with COL=LABEL (repeatable)
            across: Time runs across the columns, and each row is a series
            names_from: Long format: the column that names the series
            values_from: Long format: the column that holds the values
            sheet: The sheet of a workbook, by name or by position from 1
            header: The line that names the columns; 0 if there is none
            ignore_lines: Lines to leave out, such as 7,20-25,90-
            missing: Another mark for a missing value, such as -999 (repeatable)
            empty_as_zero: In a matrix, read empty cells and missing-value marks as 0
            delimiter: What separates the cells: comma, semicolon, tab, space, or one character
            decimal: The decimal mark
            encoding: The text encoding, such as shift_jis or windows-1252
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("run", [self], locals())

    def sweep(
        self,
        *,
        vary: Words,
        measure: Literal["final", "min", "max", "mean", "speed", "orbit", "period", "lyapunov", "rhythm", "stop"]
        | None = None,
        of: Words | None = None,
        skip: Time | None = None,
        to: Time | None = None,
        against: Words | None = None,
        prey: Words | None = None,
        shard: Words | None = None,
        method: Literal["auto", "euler", "heun", "rk4", "taylor", "stiff"] | None = None,
        dt: Number | None = None,
        tol: Number | None = None,
        max_steps: Number | None = None,
        log: bool = False,
        window: Words | None = None,
        client: Any | None = None,
        shards: int | None = None,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Measure a model over a grid of parameters or initial values.

        Args:
            vary: A parameter or initial value, and its values: r=1:4:301, r=0.01:100:41:log or r=1,2,5; repeat it
                for a grid
            measure: What to record of each run
            of: Measure this state, out or expression instead of all states; repeatable
            skip: Ignore what comes before this time [default: the start for min, max and mean; otherwise halfway,
                or for lyapunov on a small grid about the first tenth]
            to: The end time [default: the end of the model's time; at least 2,000 steps for a map's long run; for
                lyapunov on a small grid, up to that of `verhulst lyapunov `count` 1`]
            against: For rhythm: the series that leads are measured against [default: the top predator]
            prey: For rhythm: the series that is compared with the predator [default: the total of what it eats]
            shard: Do only the K-th of N equal parts of the grid, counting from 1
            method: How to integrate a flow
            dt: The step of euler, heun and rk4
            tol: The error allowed in one step, relative to each state's own size [default: 1e-12]
            max_steps: Give a run up after this many steps [default: 1e8 for a flow, 1e10 for a map]
            log: Draw the measure on a logarithmic scale
            window: Draw only this range of the measure
            client: A `dask.distributed.Client` whose workers share the grid
            shards: The tasks to give the cluster [default: 8 for each of its threads]
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("sweep", [self], locals())

    def converge(
        self,
        *,
        method: Literal["auto", "euler", "heun", "rk4", "taylor", "stiff"]
        | Sequence[Literal["auto", "euler", "heun", "rk4", "taylor", "stiff"]]
        | None = None,
        dt: Number | Sequence[Number] | None = None,
        to: Number | None = None,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Show how the error of each fixed-step method falls with its step.

        Args:
            method: euler, heun or rk4; repeat it or list several [default: all three]
            dt: A step to try; repeat it or list several [default: halved until the order is steady]
            to: The time at which errors are measured [default: the end of the model's time]
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("converge", [self], locals())

    def equilibria(
        self,
        *,
        symbolic: bool = False,
        infected: Words | None = None,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Find the states at which a model rests, and their stability.

        Args:
            symbolic: Also give formulas in the parameters, with the conditions for each equilibrium to exist and be
                stable
            infected: The infected states whose R₀ is wanted, as in E,I; an array's name means all of it [default:
                each infection found]
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("equilibria", [self], locals())

    def cycles(
        self,
        *,
        period: int | None = None,
        log: bool = False,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Find a model's cycles, stable or not, with their periods and multipliers.

        Args:
            period: Find the cycles of a map that repeat after exactly this many steps [default: the short ones, and
                the one that the model's run settles on]
            log: Draw the states on logarithmic axes
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("cycles", [self], locals())

    def phase(
        self,
        *,
        axes: Words | None = None,
        start: Words | None = None,
        window: Words | None = None,
        basins: bool = False,
        to: Number | None = None,
        log: bool = False,
        log_x: bool = False,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Draw a phase portrait, or the cobweb of a map.

        Args:
            axes: The states to draw, as in x,y or x(t-1),x [default: the first two]
            start: Add a trajectory from here, as in x=1,y=2; other states keep their first values; repeatable
            window: The part of the plane to show, as in x=0:5,y=0:3 [default: around the equilibria, the cycles and
                the model's run]
            basins: Colour each start by where its run ends
            to: The end time of the trajectories [default: the end of the model's time, or 100]
            log: Make the vertical axis logarithmic; with one state, the axis of that state
            log_x: Make the horizontal axis logarithmic
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("phase", [self], locals())

    def bifurcate(
        self,
        *,
        vary: Words | None = None,
        doublings: int | None = None,
        period: int | Sequence[int] | None = None,
        draw: Words | None = None,
        log: bool = False,
        log_x: bool = False,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Follow equilibria and cycles as parameters change, and find where their stability does.

        Args:
            vary: The parameter and its range, as in K=0.5:6; add :log for a range of many decades; give two for
                curves in their plane
            doublings: Follow cycles through this many doublings of the period [default: 4 in a map, 2 otherwise;
                with two parameters, 1 in a map, and otherwise only the cycles of Bautin and Bogdanov–Takens points]
            period: Also follow a map's cycles of this period, which need not branch from anything; repeatable
            draw: Draw only these states, as in S,I [default: the first four]
            log: Make the vertical axis logarithmic: that of the states, or in a plane that of the second parameter
            log_x: Make the horizontal axis logarithmic, as :log after the first range does
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("bifurcate", [self], locals())

    def lyapunov(
        self,
        *,
        skip: Number | None = None,
        to: Number | None = None,
        count: int | None = None,
        method: Literal["auto", "euler", "heun", "rk4", "taylor", "stiff"] | None = None,
        dt: Number | None = None,
        tol: Number | None = None,
        max_steps: Number | None = None,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Find the Lyapunov exponents, with their errors: is the run chaotic?.

        Args:
            skip: Ignore what comes before this time [default: the first tenth]
            to: The end time [default: 100,000 steps of a map, or some hundreds of a flow's cycles; later if the
                verdict needs it]
            count: Find only this many exponents, from the largest [default: all, or 10 for more than 64 states]
            method: How to integrate a flow
            dt: The step of euler, heun and rk4
            tol: The error allowed in one step, relative to each state's own size [default: 1e-12]
            max_steps: Give a run up after this many steps [default: 1e8 for a flow, 1e10 for a map]
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("lyapunov", [self], locals())

    def rhythm(
        self,
        *,
        table: bool = False,
        skip: Time | None = None,
        to: Time | None = None,
        against: Words | None = None,
        prey: Words | None = None,
        of: Words | None = None,
        method: Literal["auto", "euler", "heun", "rk4", "taylor", "stiff"] | None = None,
        dt: Number | None = None,
        tol: Number | None = None,
        max_steps: Number | None = None,
        time: Words | None = None,
        time_unit: Literal["second", "minute", "hour", "day", "week", "month", "year"] | None = None,
        date_order: Literal["dmy", "mdy", "ymd"] | None = None,
        weeks: Literal["iso", "mmwr", "january", "monday"] | None = None,
        wrap: int | None = None,
        row: Words | None = None,
        across: bool = False,
        names_from: Words | None = None,
        values_from: Words | None = None,
        sheet: Words | None = None,
        header: int | None = None,
        ignore_lines: Words | None = None,
        missing: Words | None = None,
        empty_as_zero: bool = False,
        delimiter: Words | None = None,
        decimal: Literal["point", "comma"] | None = None,
        encoding: Words | None = None,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Find the period, variation, leads and pattern of a model or of observations.

        Args:
            table: Read it as a table, whatever it looks like
            skip: Ignore what comes before this time or date [default: the first half of a run, and none of a table]
            to: The end time or date [default: 20,000 steps of a map, or some hundreds of a flow's cycles, and later
                if the run has not settled; the end of a table]
            against: The series that leads are measured against [default: a model's top predator, or of a table's
                first two series the one that follows]
            prey: The series that is compared with the predator for the pattern [default: the total of what it eats]
            of: Measure this state, out, expression or column instead of all; repeatable
            method: How to integrate a flow
            dt: The step of euler, heun and rk4
            tol: The error allowed in one step, relative to each state's own size [default: 1e-12]
            max_steps: Give a run up after this many steps [default: 1e8 for a flow, 1e10 for a map]
            time: The time column, by name or by position from 1; or several, as in year,week
            time_unit: The unit in which dates are counted
            date_order: The order of the parts of a date such as 01/02/2024
            weeks: Times such as 2020-05 or 202005 are weeks, numbered by this rule
            wrap: The times start again after this many, such as 52 or 24; 0 takes them as they stand
            row: Keep only the rows with this label, or with COL=LABEL (repeatable)
            across: Time runs across the columns, and each row is a series
            names_from: Long format: the column that names the series
            values_from: Long format: the column that holds the values
            sheet: The sheet of a workbook, by name or by position from 1
            header: The line that names the columns; 0 if there is none
            ignore_lines: Lines to leave out, such as 7,20-25,90-
            missing: Another mark for a missing value, such as -999 (repeatable)
            empty_as_zero: In a matrix, read empty cells and missing-value marks as 0
            delimiter: What separates the cells: comma, semicolon, tab, space, or one character
            decimal: The decimal mark
            encoding: The text encoding, such as shift_jis or windows-1252
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("rhythm", [self], locals())

    def matrix(
        self,
        *,
        table: bool = False,
        births: Words | None = None,
        from_rows: bool = False,
        stages: Words | None = None,
        at_start: bool = False,
        period: Number | None = None,
        time: Words | None = None,
        time_unit: Literal["second", "minute", "hour", "day", "week", "month", "year"] | None = None,
        date_order: Literal["dmy", "mdy", "ymd"] | None = None,
        weeks: Literal["iso", "mmwr", "january", "monday"] | None = None,
        wrap: int | None = None,
        row: Words | None = None,
        across: bool = False,
        names_from: Words | None = None,
        values_from: Words | None = None,
        sheet: Words | None = None,
        header: int | None = None,
        ignore_lines: Words | None = None,
        missing: Words | None = None,
        empty_as_zero: bool = False,
        delimiter: Words | None = None,
        decimal: Literal["point", "comma"] | None = None,
        encoding: Words | None = None,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Find the growth rate, stable stages and elasticities of a projection matrix or a model.

        Args:
            table: Read it as a table, whatever it looks like
            births: Entries that are births: TO:FROM, a row TO or a column :FROM; or a model's fecundity parameter;
                repeatable [default: the first row]
            from_rows: Of a table: each row holds what its stage gives [default: each column does, unless the labels
                say otherwise]
            stages: Of a model: take only these states as stages, as in E,I, and let the others settle without them
            at_start: Of a model: take the derivative at the first values, instead of at 0
            period: Of a model that changes with time: its period [default: that of its seasons, or of a map's
                forcing]
            time: The time column, by name or by position from 1; or several, as in year,week
            time_unit: The unit in which dates are counted
            date_order: The order of the parts of a date such as 01/02/2024
            weeks: Times such as 2020-05 or 202005 are weeks, numbered by this rule
            wrap: The times start again after this many, such as 52 or 24; 0 takes them as they stand
            row: Keep only the rows with this label, or with COL=LABEL (repeatable)
            across: Time runs across the columns, and each row is a series
            names_from: Long format: the column that names the series
            values_from: Long format: the column that holds the values
            sheet: The sheet of a workbook, by name or by position from 1
            header: The line that names the columns; 0 if there is none
            ignore_lines: Lines to leave out, such as 7,20-25,90-
            missing: Another mark for a missing value, such as -999 (repeatable)
            empty_as_zero: In a matrix, read empty cells and missing-value marks as 0
            delimiter: What separates the cells: comma, semicolon, tab, space, or one character
            decimal: The decimal mark
            encoding: The text encoding, such as shift_jis or windows-1252
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("matrix", [self], locals())

    def cohorts(
        self,
        *,
        to: Number | None = None,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Ask whether one brood of a species that breeds once keeps the other cohorts out.

        Args:
            to: The end of the run that the figure shows [default: the end of the model's time, or 30 generations]
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("cohorts", [self], locals())

    def discretize(
        self,
        *,
        scheme: Literal["positive", "patankar", "kahan", "euler"] | None = None,
        sequential: bool = False,
        exact: bool = False,
        dt: Number | None = None,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Model:
        """Turn a flow into a map, by default one that stays positive at every step.

        Args:
            scheme: How to turn rates into steps
            sequential: In the positive scheme, use the new values of the states that come earlier
            exact: Give the exact map of a linear, logistic or other Riccati equation
            dt: The value of the map's parameter dt [default: 0.1]
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return derived(call("discretize", [self], locals()))

    def ultradiscretize(
        self,
        *,
        sub: Words | None = None,
        assume: Words | None = None,
        sequential: bool = False,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Model:
        """Turn a map without subtraction, or a flow, into a max-plus automaton.

        Args:
            sub: Name an exponent, as in "N = K*exp(-U/eps)" or "1 - delta = exp(-D/eps)"; other names stay
                (repeatable)
            assume: A linear inequality between exponents, as in "E > D > 0", which may settle maxima (repeatable)
            sequential: Given a flow, start from its sequential positive scheme
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return derived(call("ultradiscretize", [self], locals()))

    def continuize(
        self,
        *,
        small: Words | None = None,
        sub: Words | None = None,
        step: Words | None = None,
        period: int | None = None,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Model:
        """Find the flow that a map tends to.

        Args:
            small: The parameter that tends to zero: one of the map's, or a new one [default: dt, or eps if `sub`
                uses it]
            sub: Scale a state or parameter, as in "x = eps*S" or "a = 1 - eps*s" (repeatable)
            step: The time that one step of the map takes, as in "eps^2" [default: the small parameter]
            period: Take N steps at a time, near a map that moves each state to the next of a cycle
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return derived(call("continuize", [self], locals()))

    def compare(
        self,
        *,
        dt: Number | Sequence[Number] | None = None,
        to: Number | None = None,
        scheme: Literal["positive", "patankar", "kahan", "euler"] | None = None,
        sequential: bool = False,
        draw: Words | None = None,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Set a flow beside Euler's map, a positive map and an automaton.

        Args:
            dt: A step to try; repeat it or list several [default: three, around the step at which Euler's map
                fails]
            to: The end time [default: the end of the model's time, or 100]
            scheme: The map to set beside Euler's
            sequential: In the positive scheme, use the new values of the states that come earlier
            draw: The state to draw [default: the first]
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("compare", [self], locals())

    def invariants(
        self,
        *,
        degree: int | None = None,
        verify: Words | None = None,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Find what a model conserves, or test a candidate.

        Args:
            degree: The greatest degree of the terms tried, negative powers counted by size [default: 4, less for
                many states]
            verify: Prove that this quantity is conserved, or find a state where it is not
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("invariants", [self], locals())

    def aggregate(
        self,
        *,
        into: Words | None = None,
        keep: Words | None = None,
        conditions: bool = False,
        hold: Words | None = None,
        free_diagonals: bool = False,
        approximate: bool = False,
        size: int | None = None,
        over: Literal["trajectories", "region"] | None = None,
        region: Words | None = None,
        to: Number | None = None,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Merge the states of a large model into a small one, and say when that is exact.

        Args:
            into: A state of the reduced model, such as "y = x[2] + x[3]"; repeat it for every one
            keep: Find the smallest exact linear aggregation that keeps this observable; repeatable
            conditions: Derive the conditions on the parameters under which the variables of `into` close
            hold: Treat this parameter as the number that it is now; repeatable
            free_diagonals: Let `conditions` vary a matrix's diagonal of ones or zeros, which it otherwise holds
            approximate: Fit the reduced model with the least error, and test it on other starts
            size: Suggest a grouping into this many sums [default: the fewest with an error under 5%]
            over: Where the error is made least [default: region if `region` is given, else trajectories]
            region: The range of a state, or of all the states of an array; repeatable
            to: The end time of the runs [default: the model's]
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("aggregate", [self], locals())

    def fit(
        self,
        data: Data,
        *,
        save: File | None = None,
        each: bool = False,
        morisita: bool = False,
        free: Words | None = None,
        fix: Words | None = None,
        observe: Words | None = None,
        only: bool = False,
        noise: Literal["normal", "lognormal", "poisson", "negbin", "binomial", "sqrt"] | None = None,
        trials: Words | None = None,
        separate_noise: bool = False,
        profile: bool = False,
        one_step: bool = False,
        from_: Words | None = None,
        replicate: Words | None = None,
        separate: Words | None = None,
        shared: Words | None = None,
        start: Time | None = None,
        interval: Literal["before", "after"] | None = None,
        step: Number | None = None,
        show: Literal["estimates", "residuals", "curve", "model"] | None = None,
        to: Time | None = None,
        evaluate: bool = False,
        starts: int | None = None,
        seed: int | None = None,
        tol: Number | None = None,
        time: Words | None = None,
        time_unit: Literal["second", "minute", "hour", "day", "week", "month", "year"] | None = None,
        date_order: Literal["dmy", "mdy", "ymd"] | None = None,
        weeks: Literal["iso", "mmwr", "january", "monday"] | None = None,
        wrap: int | None = None,
        row: Words | None = None,
        across: bool = False,
        names_from: Words | None = None,
        values_from: Words | None = None,
        sheet: Words | None = None,
        header: int | None = None,
        ignore_lines: Words | None = None,
        missing: Words | None = None,
        empty_as_zero: bool = False,
        delimiter: Words | None = None,
        decimal: Literal["point", "comma"] | None = None,
        encoding: Words | None = None,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Fit a model to a table, or rank several.

        Args:
            save: Write the fitted model to this file; of several, the best
            each: Fit every replicate on its own, into one table; without `replicate`, every column
            morisita: Take no model, and find the logistic's r and K from Morisita's straight line
            free: The parameters to fit, and the states whose initial values to fit [default: the parameters that
                bear on the data, and the initial values of the observed states]
            fix: Keep these at the model's values
            observe: Pair a state, `out` or expression with a column; repeatable. Other columns are paired by name
            only: Fit only the columns that `observe` names
            noise: How the data scatter about the model
            trials: What each count is out of, under binomial noise: a column, or a number [default: the column of
                `from`]
            separate_noise: Give each column a noise level of its own
            profile: Find the intervals by profile likelihood, not from the standard errors
            one_step: Predict each row from the one before it, not from the start
            from_: Each row is a pair, such as stock and recruits: the state starts from this column, and is
                observed one step on
            replicate: The columns that tell replicate series, or groups of pairs, apart; repeatable
            separate: What is fitted for each replicate on its own [default: the free initial values]
            shared: Initial values that are to be one for all replicates
            start: The time or date at which the initial values hold [default: the first time in the data; for
                counts per interval, one interval before it]
            interval: Whether an `incidence` covers the time before its row or after it [default: before, unless the
                times name weeks, months, seasons or ranges, or their heading says that they are starts]
            step: The length of one step of a map, or of a pair, in the data's time [default: a map's `dt`, or else
                1]
            show: What to print
            to: Carry the fitted curve on to this time or date, in the figure and in `show` curve
            evaluate: Make no search, and give the likelihood of the model's own values
            starts: Search from this many starts; 1 goes downhill from the model's own values [default: 48, and more
                if they disagree]
            seed: Chooses the random starts
            tol: The error allowed in one step of a flow, relative to each state's own size [default: 1e-12]
            time: The time column, by name or by position from 1; or several, as in year,week
            time_unit: The unit in which dates are counted
            date_order: The order of the parts of a date such as 01/02/2024
            weeks: Times such as 2020-05 or 202005 are weeks, numbered by this rule
            wrap: The times start again after this many, such as 52 or 24; 0 takes them as they stand
            row: Keep only the rows with this label, or with COL=LABEL (repeatable)
            across: Time runs across the columns, and each row is a series
            names_from: Long format: the column that names the series
            values_from: Long format: the column that holds the values
            sheet: The sheet of a workbook, by name or by position from 1
            header: The line that names the columns; 0 if there is none
            ignore_lines: Lines to leave out, such as 7,20-25,90-
            missing: Another mark for a missing value, such as -999 (repeatable)
            empty_as_zero: In a matrix, read empty cells and missing-value marks as 0
            delimiter: What separates the cells: comma, semicolon, tab, space, or one character
            decimal: The decimal mark
            encoding: The text encoding, such as shift_jis or windows-1252
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("fit", [self, data], locals())

    def spread(
        self,
        *,
        to: Number | None = None,
        of: Words | None = None,
        level: Number | None = None,
        max_steps: Number | None = None,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Find how fast a model in space invades, and the smallest patch that it can live in.

        Args:
            to: The end time [default: the end of the model's time, or 100]
            of: Follow only this state [default: every one that invades]
            level: The density that marks the front [default: between a hundredth and a tenth of the peak]
            max_steps: Allow this many generations, however large the grid
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("spread", [self], locals())

    def policy(
        self,
        *,
        to: Number | None = None,
        first: bool = False,
        stage: Number | Sequence[Number] | None = None,
        show: Words | None = None,
        from_: Words | None = None,
        follow: int | None = None,
        discount: Words | None = None,
        tol: Number | None = None,
        max_steps: Number | None = None,
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> Result:
        """Solve a decision model: the value and the best choice in every state.

        Args:
            to: The last stage, or inf for an endless horizon [default: the end of the model's time]
            first: Give only the first stage, in memory that does not grow with the horizon
            stage: Give only this stage; repeatable
            show: Add a column for this expression in the states and choices; repeatable
            from_: Follow the best choices from this state, as in x=5 or x=5,y=2
            follow: Follow them for this many stages [default: to the last, or 50 if the horizon is endless]
            discount: The equation's discount factor, which would otherwise count as a risk of death
            tol: The error allowed with an endless horizon, relative to a typical value [default: 1e-10]
            max_steps: Allow this many stages or rounds, however large the model
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("policy", [self], locals())

    def convert(
        self,
        *,
        to: Literal["pop", "sbml", "xpp", "latex"],
        set: Words | None = None,
        inputs: Data | Sequence[Data] | None = None,
        plot: File | None = None,
        output: File | None = None,
        threads: int | None = None,
    ) -> str:
        """Write a model as .pop, SBML, XPPAUT or LaTeX.

        Args:
            to: The language to write
            set: Other parameters or initial values, for this call
            inputs: A table with columns for the model's inputs, or a list of them
            plot: Also draw the result to this file
            output: Also write the result to this file
            threads: Use this many threads [default: one for each core]
        """
        return call("convert", [self], locals()).text or ""


def _each(models: Any) -> list[Any]:
    return list(models) if isinstance(models, list | tuple) else [models]


def examples(
    name: str | None = None,
    *,
    set: Words | None = None,
    inputs: Data | Sequence[Data] | None = None,
    plot: File | None = None,
    output: File | None = None,
    threads: int | None = None,
) -> Result:
    """List the bundled models, or print one.

    Args:
        set: Other parameters or initial values, for this call
        inputs: A table with columns for the model's inputs, or a list of them
        plot: Also draw the result to this file
        output: Also write the result to this file
        threads: Use this many threads [default: one for each core]
    """
    return call("examples", [name], locals())


def fit(
    models: Model | File | Sequence[Model | File],
    data: Data,
    *,
    save: File | None = None,
    each: bool = False,
    morisita: bool = False,
    free: Words | None = None,
    fix: Words | None = None,
    observe: Words | None = None,
    only: bool = False,
    noise: Literal["normal", "lognormal", "poisson", "negbin", "binomial", "sqrt"] | None = None,
    trials: Words | None = None,
    separate_noise: bool = False,
    profile: bool = False,
    one_step: bool = False,
    from_: Words | None = None,
    replicate: Words | None = None,
    separate: Words | None = None,
    shared: Words | None = None,
    start: Time | None = None,
    interval: Literal["before", "after"] | None = None,
    step: Number | None = None,
    show: Literal["estimates", "residuals", "curve", "model"] | None = None,
    to: Time | None = None,
    evaluate: bool = False,
    starts: int | None = None,
    seed: int | None = None,
    tol: Number | None = None,
    time: Words | None = None,
    time_unit: Literal["second", "minute", "hour", "day", "week", "month", "year"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    weeks: Literal["iso", "mmwr", "january", "monday"] | None = None,
    wrap: int | None = None,
    row: Words | None = None,
    across: bool = False,
    names_from: Words | None = None,
    values_from: Words | None = None,
    sheet: Words | None = None,
    header: int | None = None,
    ignore_lines: Words | None = None,
    missing: Words | None = None,
    empty_as_zero: bool = False,
    delimiter: Words | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: Words | None = None,
    set: Words | None = None,
    inputs: Data | Sequence[Data] | None = None,
    plot: File | None = None,
    output: File | None = None,
    threads: int | None = None,
) -> Result:
    """Fit a model to a table, or rank several.

    Args:
        save: Write the fitted model to this file; of several, the best
        each: Fit every replicate on its own, into one table; without `replicate`, every column
        morisita: Take no model, and find the logistic's r and K from Morisita's straight line
        free: The parameters to fit, and the states whose initial values to fit [default: the parameters that
            bear on the data, and the initial values of the observed states]
        fix: Keep these at the model's values
        observe: Pair a state, `out` or expression with a column; repeatable. Other columns are paired by name
        only: Fit only the columns that `observe` names
        noise: How the data scatter about the model
        trials: What each count is out of, under binomial noise: a column, or a number [default: the column of
            `from`]
        separate_noise: Give each column a noise level of its own
        profile: Find the intervals by profile likelihood, not from the standard errors
        one_step: Predict each row from the one before it, not from the start
        from_: Each row is a pair, such as stock and recruits: the state starts from this column, and is
            observed one step on
        replicate: The columns that tell replicate series, or groups of pairs, apart; repeatable
        separate: What is fitted for each replicate on its own [default: the free initial values]
        shared: Initial values that are to be one for all replicates
        start: The time or date at which the initial values hold [default: the first time in the data; for
            counts per interval, one interval before it]
        interval: Whether an `incidence` covers the time before its row or after it [default: before, unless the
            times name weeks, months, seasons or ranges, or their heading says that they are starts]
        step: The length of one step of a map, or of a pair, in the data's time [default: a map's `dt`, or else
            1]
        show: What to print
        to: Carry the fitted curve on to this time or date, in the figure and in `show` curve
        evaluate: Make no search, and give the likelihood of the model's own values
        starts: Search from this many starts; 1 goes downhill from the model's own values [default: 48, and more
            if they disagree]
        seed: Chooses the random starts
        tol: The error allowed in one step of a flow, relative to each state's own size [default: 1e-12]
        time: The time column, by name or by position from 1; or several, as in year,week
        time_unit: The unit in which dates are counted
        date_order: The order of the parts of a date such as 01/02/2024
        weeks: Times such as 2020-05 or 202005 are weeks, numbered by this rule
        wrap: The times start again after this many, such as 52 or 24; 0 takes them as they stand
        row: Keep only the rows with this label, or with COL=LABEL (repeatable)
        across: Time runs across the columns, and each row is a series
        names_from: Long format: the column that names the series
        values_from: Long format: the column that holds the values
        sheet: The sheet of a workbook, by name or by position from 1
        header: The line that names the columns; 0 if there is none
        ignore_lines: Lines to leave out, such as 7,20-25,90-
        missing: Another mark for a missing value, such as -999 (repeatable)
        empty_as_zero: In a matrix, read empty cells and missing-value marks as 0
        delimiter: What separates the cells: comma, semicolon, tab, space, or one character
        decimal: The decimal mark
        encoding: The text encoding, such as shift_jis or windows-1252
        set: Other parameters or initial values, for this call
        inputs: A table with columns for the model's inputs, or a list of them
        plot: Also draw the result to this file
        output: Also write the result to this file
        threads: Use this many threads [default: one for each core]
    """
    return call("fit", [*_each(models), data], locals())


def growth(
    data: Data,
    *,
    morisita: bool = False,
    of: Words | None = None,
    to: Time | None = None,
    every: Number | None = None,
    from_: Time | None = None,
    since: Time | None = None,
    time: Words | None = None,
    time_unit: Literal["second", "minute", "hour", "day", "week", "month", "year"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    weeks: Literal["iso", "mmwr", "january", "monday"] | None = None,
    wrap: int | None = None,
    row: Words | None = None,
    across: bool = False,
    names_from: Words | None = None,
    values_from: Words | None = None,
    sheet: Words | None = None,
    header: int | None = None,
    ignore_lines: Words | None = None,
    missing: Words | None = None,
    empty_as_zero: bool = False,
    delimiter: Words | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: Words | None = None,
    set: Words | None = None,
    inputs: Data | Sequence[Data] | None = None,
    plot: File | None = None,
    output: File | None = None,
    threads: int | None = None,
) -> Result:
    """The rate of growth between the counts in a table, the doubling time, and a projection.

    Args:
        morisita: Find the logistic's r and K from Morisita's straight line, and project along that curve
        of: The column of counts, if there are several
        to: Project to this time or date, and print the projection
        every: The time between the projection's rows [default: the last interval]
        from_: The time or date of its first row [default: the last count if `to` is later, or else the first]
        since: Project from the counts since this time or date [default: the last two; for Morisita's line, all]
        time: The time column, by name or by position from 1; or several, as in year,week
        time_unit: The unit in which dates are counted
        date_order: The order of the parts of a date such as 01/02/2024
        weeks: Times such as 2020-05 or 202005 are weeks, numbered by this rule
        wrap: The times start again after this many, such as 52 or 24; 0 takes them as they stand
        row: Keep only the rows with this label, or with COL=LABEL (repeatable)
        across: Time runs across the columns, and each row is a series
        names_from: Long format: the column that names the series
        values_from: Long format: the column that holds the values
        sheet: The sheet of a workbook, by name or by position from 1
        header: The line that names the columns; 0 if there is none
        ignore_lines: Lines to leave out, such as 7,20-25,90-
        missing: Another mark for a missing value, such as -999 (repeatable)
        empty_as_zero: In a matrix, read empty cells and missing-value marks as 0
        delimiter: What separates the cells: comma, semicolon, tab, space, or one character
        decimal: The decimal mark
        encoding: The text encoding, such as shift_jis or windows-1252
        set: Other parameters or initial values, for this call
        inputs: A table with columns for the model's inputs, or a list of them
        plot: Also draw the result to this file
        output: Also write the result to this file
        threads: Use this many threads [default: one for each core]
    """
    return call("growth", [data], locals())


def matrix(
    data: Data | Model,
    *,
    table: bool = False,
    births: Words | None = None,
    from_rows: bool = False,
    stages: Words | None = None,
    at_start: bool = False,
    period: Number | None = None,
    time: Words | None = None,
    time_unit: Literal["second", "minute", "hour", "day", "week", "month", "year"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    weeks: Literal["iso", "mmwr", "january", "monday"] | None = None,
    wrap: int | None = None,
    row: Words | None = None,
    across: bool = False,
    names_from: Words | None = None,
    values_from: Words | None = None,
    sheet: Words | None = None,
    header: int | None = None,
    ignore_lines: Words | None = None,
    missing: Words | None = None,
    empty_as_zero: bool = False,
    delimiter: Words | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: Words | None = None,
    set: Words | None = None,
    inputs: Data | Sequence[Data] | None = None,
    plot: File | None = None,
    output: File | None = None,
    threads: int | None = None,
) -> Result:
    """Find the growth rate, stable stages and elasticities of a projection matrix or a model.

    Args:
        table: Read it as a table, whatever it looks like
        births: Entries that are births: TO:FROM, a row TO or a column :FROM; or a model's fecundity parameter;
            repeatable [default: the first row]
        from_rows: Of a table: each row holds what its stage gives [default: each column does, unless the labels
            say otherwise]
        stages: Of a model: take only these states as stages, as in E,I, and let the others settle without them
        at_start: Of a model: take the derivative at the first values, instead of at 0
        period: Of a model that changes with time: its period [default: that of its seasons, or of a map's
            forcing]
        time: The time column, by name or by position from 1; or several, as in year,week
        time_unit: The unit in which dates are counted
        date_order: The order of the parts of a date such as 01/02/2024
        weeks: Times such as 2020-05 or 202005 are weeks, numbered by this rule
        wrap: The times start again after this many, such as 52 or 24; 0 takes them as they stand
        row: Keep only the rows with this label, or with COL=LABEL (repeatable)
        across: Time runs across the columns, and each row is a series
        names_from: Long format: the column that names the series
        values_from: Long format: the column that holds the values
        sheet: The sheet of a workbook, by name or by position from 1
        header: The line that names the columns; 0 if there is none
        ignore_lines: Lines to leave out, such as 7,20-25,90-
        missing: Another mark for a missing value, such as -999 (repeatable)
        empty_as_zero: In a matrix, read empty cells and missing-value marks as 0
        delimiter: What separates the cells: comma, semicolon, tab, space, or one character
        decimal: The decimal mark
        encoding: The text encoding, such as shift_jis or windows-1252
        set: Other parameters or initial values, for this call
        inputs: A table with columns for the model's inputs, or a list of them
        plot: Also draw the result to this file
        output: Also write the result to this file
        threads: Use this many threads [default: one for each core]
    """
    return call("matrix", [data], locals())


def rhythm(
    data: Data | Model,
    *,
    table: bool = False,
    skip: Time | None = None,
    to: Time | None = None,
    against: Words | None = None,
    prey: Words | None = None,
    of: Words | None = None,
    method: Literal["auto", "euler", "heun", "rk4", "taylor", "stiff"] | None = None,
    dt: Number | None = None,
    tol: Number | None = None,
    max_steps: Number | None = None,
    time: Words | None = None,
    time_unit: Literal["second", "minute", "hour", "day", "week", "month", "year"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    weeks: Literal["iso", "mmwr", "january", "monday"] | None = None,
    wrap: int | None = None,
    row: Words | None = None,
    across: bool = False,
    names_from: Words | None = None,
    values_from: Words | None = None,
    sheet: Words | None = None,
    header: int | None = None,
    ignore_lines: Words | None = None,
    missing: Words | None = None,
    empty_as_zero: bool = False,
    delimiter: Words | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: Words | None = None,
    set: Words | None = None,
    inputs: Data | Sequence[Data] | None = None,
    plot: File | None = None,
    output: File | None = None,
    threads: int | None = None,
) -> Result:
    """Find the period, variation, leads and pattern of a model or of observations.

    Args:
        table: Read it as a table, whatever it looks like
        skip: Ignore what comes before this time or date [default: the first half of a run, and none of a table]
        to: The end time or date [default: 20,000 steps of a map, or some hundreds of a flow's cycles, and later
            if the run has not settled; the end of a table]
        against: The series that leads are measured against [default: a model's top predator, or of a table's
            first two series the one that follows]
        prey: The series that is compared with the predator for the pattern [default: the total of what it eats]
        of: Measure this state, out, expression or column instead of all; repeatable
        method: How to integrate a flow
        dt: The step of euler, heun and rk4
        tol: The error allowed in one step, relative to each state's own size [default: 1e-12]
        max_steps: Give a run up after this many steps [default: 1e8 for a flow, 1e10 for a map]
        time: The time column, by name or by position from 1; or several, as in year,week
        time_unit: The unit in which dates are counted
        date_order: The order of the parts of a date such as 01/02/2024
        weeks: Times such as 2020-05 or 202005 are weeks, numbered by this rule
        wrap: The times start again after this many, such as 52 or 24; 0 takes them as they stand
        row: Keep only the rows with this label, or with COL=LABEL (repeatable)
        across: Time runs across the columns, and each row is a series
        names_from: Long format: the column that names the series
        values_from: Long format: the column that holds the values
        sheet: The sheet of a workbook, by name or by position from 1
        header: The line that names the columns; 0 if there is none
        ignore_lines: Lines to leave out, such as 7,20-25,90-
        missing: Another mark for a missing value, such as -999 (repeatable)
        empty_as_zero: In a matrix, read empty cells and missing-value marks as 0
        delimiter: What separates the cells: comma, semicolon, tab, space, or one character
        decimal: The decimal mark
        encoding: The text encoding, such as shift_jis or windows-1252
        set: Other parameters or initial values, for this call
        inputs: A table with columns for the model's inputs, or a list of them
        plot: Also draw the result to this file
        output: Also write the result to this file
        threads: Use this many threads [default: one for each core]
    """
    return call("rhythm", [data], locals())
