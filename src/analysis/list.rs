//! The one list of analyses.

use verhulst_engine::System;
use verhulst_model::Feature::{
    At, Continuous, Decisions, Discrete, Events, Exact, Incidence, Inputs, Observations, RepeatingInputs,
    Space, Steady,
};
use verhulst_model::Scope;
use verhulst_series::rhythm::Pattern;
use verhulst_simulate::run::RunOptions;

use super::arguments::{BoxedAnswer, ModelOptions, OfModel};
use super::declaration::{Analysis, Gives, Page};
use super::fit::{self, FitArguments, GrowthArguments};
use super::simulate::{self, Run};
use super::tables::OfModelOrTable;
use super::topic::{Need, Topic};
use crate::{Model, Result};

/// Each entry is `name(its command's arguments) { fields of Analysis }`. With `method: module::{Options, Answer}` it
/// also becomes a method of [`Model`], which checks the scope and calls `module::name`, and the two types are exported.
/// An analysis with no `method` checks its scope itself. `group`, `about` and `example` come next, in that order.
macro_rules! analyses {
    ($($name:ident($arguments:ty) {
        $($(#[$doc:meta])* method: $($module:ident ::)+ {$options:ident, $answer:ident},)?
        group: $group:expr, about: $about:expr, example: $example:expr, $($field:ident: $value:expr,)*
    })*) => {
        pub static ANALYSES: &[Analysis] = &[$(Analysis {
            group: $group, about: $about, example: $example, $($field: $value,)*
            ..Analysis::of::<$arguments>(stringify!($name))
        }),*];

        #[allow(unused_imports, reason = "several analyses give one type, which only globs can export twice")]
        pub mod types {
            $($(mod $name { pub use $($module::)+{$options, $answer}; } pub use $name::*;)?)*
        }
        use types::*;

        $($(impl Model {
            $(#[$doc])*
            pub fn $name(&self, options: &$options) -> Result<$answer> {
                let scope = find(stringify!($name)).expect("it is in the list").scope;
                scope.check(concat!("`", stringify!($name), "`"), self.checked())?;
                $($module::)+$name(self.checked(), options)
            }
        }

        impl ModelOptions for $options {
            fn apply(&self, model: &Model) -> Result<BoxedAnswer> {
                Ok(Box::new(model.$name(self)?))
            }
        })?)*
    };
}

pub fn find(name: &str) -> Option<&'static Analysis> {
    ANALYSES.iter().find(|analysis| analysis.name == name)
}

const FLOW_OR_MAP: &str = "needs a flow or a map";
const AUTOMATON: &str = "Automaton, in exponents";
const REMOVE_EVENTS: &str = "events cannot be carried into a map: remove them first";

analyses! {
    check(OfModel<CheckOptions>) {
        /// The model's kind, states, parameters and equations.
        method: crate::analysis::simulate::{CheckOptions, Check},
        group: "Start here",
        about: "Read a model, and show what it says",
        example: "verhulst check predator-prey --latex",
        scope: simulate::READABLE,
    }
    run(OfModel<RunOptions>) {
        group: "Run",
        about: "Run a model through time",
        example: "verhulst run predator-prey --set K=2.5 --to 100 --plot run.svg",
        scope: simulate::RUN,
        page: Page::Figure,
        topic: |report| {
            let title = if report.has(Space) { "Space and time" } else { "Time series" };
            Topic::new(0, title).figure().need(Need::Essential).when(!report.has(Decisions))
        },
    }
    sweep(OfModel<SweepOptions>) {
        /// One measure over a grid of parameters or initial values.
        ///
        /// ```
        /// use verhulst::{Answer, Measure, Model, SweepOptions};
        ///
        /// let mut options = SweepOptions::default();
        /// options.vary = vec!["a=2.8,3.2,3.5".into()];
        /// options.measure = Measure::Period;
        /// let table = Model::load("logistic-map")?.sweep(&options)?.table().unwrap();
        /// assert_eq!(table.column("period").unwrap(), [1.0, 2.0, 4.0]);
        /// # Ok::<(), verhulst::Error>(())
        /// ```
        method: crate::analysis::simulate::{SweepOptions, Sweep},
        group: "Run",
        about: "Measure a model over a grid of parameters or initial values",
        example: "verhulst sweep ricker --vary r=1.5:3.5:1000 --measure orbit --plot orbit.png -o orbit.csv",
        scope: simulate::SWEEP,
        page: Page::Figure,
        topic: |report| {
            Topic::new(70, "Orbit diagram")
                .figure()
                .with("vary", report.range(Some(800)))
                .with("measure", Some("orbit"))
                .with("skip", Some(report.model.start_time() + 800.0))
                .with("to", Some(report.model.start_time() + 1000.0))
                .when(report.vary.is_some() && report.is_smooth_map())
        },
    }
    converge(OfModel<ConvergeOptions>) {
        /// How the errors of Euler's, Heun's and the Runge–Kutta method fall with the step.
        method: verhulst_simulate::converge::{ConvergeOptions, Convergence},
        group: "Run",
        about: "Show how the error of each fixed-step method falls with its step",
        example: "verhulst converge food-limited --plot orders.svg",
        scope: Scope::new("compares the steps of a flow", &[Continuous, Events, Inputs, RepeatingInputs, At, Observations, Incidence]).advising(&[
            (Discrete, "use `verhulst run`, or `verhulst continuize` to get a flow"),
            (Steady, "its time counts seasons: use `verhulst run`"),
        ]),
    }
    equilibria(OfModel<EquilibriaOptions>) {
        /// The states at which the model rests, with their eigenvalues, types and invasion rates.
        ///
        /// ```
        /// use verhulst::{EquilibriaOptions, Model};
        ///
        /// let model = Model::parse("param r = 2, K = 50\ninit N = 1\nN' = r*N*(1 - N/K)")?;
        /// let found = model.equilibria(&EquilibriaOptions::default())?;
        /// let [extinct, capacity] = found.list() else { panic!() };
        /// assert_eq!((extinct.stable, capacity.stable), (Some(false), Some(true)));
        /// assert_eq!(capacity.state, [50.0]);
        /// assert_eq!(capacity.eigenvalues(), [(-2.0, 0.0)]);
        /// # Ok::<(), verhulst::Error>(())
        /// ```
        method: verhulst_dynamics::{EquilibriaOptions, Equilibria},
        group: "Analyse",
        about: "Find the states at which a model rests, and their stability",
        example: "verhulst equilibria competition --symbolic",
        scope: simulate::LASTING,
        page: Page::Everything,
        topic: |report| {
            Topic::new(30, "Equilibria and stability").table().when(report.is_searchable() && !report.has(Exact))
        },
    }
    cycles(OfModel<CyclesOptions>) {
        /// A map's periodic points, a flow's limit cycles, or an automaton's transient and period.
        ///
        /// ```
        /// use verhulst::{CyclesOptions, Model};
        ///
        /// let mut options = CyclesOptions::default();
        /// options.period = Some(3);
        /// let found = Model::load("logistic-map")?.set(&["a=3.83"])?.cycles(&options)?;
        /// assert_eq!(found.list().len(), 2);
        /// assert!(found.list().iter().any(|cycle| cycle.stable == Some(true)));
        /// # Ok::<(), verhulst::Error>(())
        /// ```
        method: verhulst_dynamics::{CyclesOptions, Cycles},
        group: "Analyse",
        about: "Find a model's cycles, stable or not, with their periods and multipliers",
        example: "verhulst cycles logistic-map --set a=3.83 --period 3",
        scope: simulate::LASTING,
        topic: |report| {
            if report.has(Exact) {
                return Some(Topic::new(40, "Transient and period").table());
            }
            let is_autonomous = || System::new(report.model, &[]).is_ok_and(|system| system.is_autonomous_flow());
            let is_empty = |found: &Cycles| found.list().is_empty();
            Topic::new(40, "Cycles").table().unless(is_empty).when(report.size() <= 3 && is_autonomous())
        },
    }
    phase(OfModel<PhaseOptions>) {
        /// A phase portrait, or the cobweb of a map of one state. [`Answer::figure`](crate::Answer::figure) draws it.
        method: verhulst_dynamics::{PhaseOptions, Phase},
        group: "Analyse",
        about: "Draw a phase portrait, or the cobweb of a map",
        example: "verhulst phase competition --set a=1.5 --set b=1.5 --basins --plot phase.svg",
        scope: simulate::LASTING,
        page: Page::Figure,
        topic: |report| {
            let is_line = report.size() == 1 && report.model.lags() == [0];
            let title = if is_line && report.model.is_stepped() { "Cobweb" } else { "Phase portrait" };
            Topic::new(20, title).figure().when(report.size() <= 3)
        },
    }
    bifurcate(OfModel<BifurcateOptions>) {
        /// How equilibria and cycles change with one parameter, or the curves of their bifurcations in the plane of two.
        ///
        /// ```
        /// use verhulst::{BifurcateOptions, BifurcationKind, Criticality, Model};
        ///
        /// let mut options = BifurcateOptions::default();
        /// options.vary = vec!["K=0.5:4".into()];
        /// let found = Model::load("predator-prey")?.bifurcate(&options)?;
        /// let [invasion, hopf] = found.points() else { panic!() };
        /// assert_eq!((invasion.kind, hopf.kind), (BifurcationKind::Branch, BifurcationKind::Hopf));
        /// assert!((hopf.at.parameters[0] - 3.0).abs() < 1e-8);
        /// assert_eq!(hopf.at.criticality, Some(Criticality::Supercritical));
        /// # Ok::<(), verhulst::Error>(())
        /// ```
        method: verhulst_dynamics::{BifurcateOptions, Bifurcations},
        group: "Analyse",
        about: "Follow equilibria and cycles as parameters change, and find where their stability does",
        example: "verhulst bifurcate predator-prey --vary K=0.5:6 --plot branches.svg",
        scope: simulate::LASTING,
        page: Page::Everything,
        topic: |report| {
            Topic::new(60, "Bifurcations")
                .figure()
                .table()
                .with("vary", report.range(None))
                .with("doublings", (!report.model.is_stepped() && report.size() > 1).then_some(0))
                .need(if report.is_vary_requested { Need::Requested } else { Need::Usual })
                .when(report.vary.is_some())
        },
    }
    lyapunov(OfModel<LyapunovOptions>) {
        /// The Lyapunov exponents of a run, with their errors.
        ///
        /// ```
        /// use verhulst::{LyapunovOptions, Model};
        ///
        /// let spectrum = Model::load("logistic-map")?.set(&["a=2.5"])?.lyapunov(&LyapunovOptions::default())?;
        /// assert!((spectrum.exponents()[0] + 2f64.ln()).abs() < 1e-12);
        /// # Ok::<(), verhulst::Error>(())
        /// ```
        method: verhulst_series::lyapunov::{LyapunovOptions, Spectrum},
        group: "Analyse",
        about: "Find the Lyapunov exponents, with their errors: is the run chaotic?",
        example: "verhulst lyapunov hastings-powell --set b=3 --plot exponents.svg",
        scope: simulate::LASTING,
        topic: |report| {
            // A flow in the plane cannot be chaotic.
            let has_room = report.model.is_stepped() || report.size() > 2;
            let topic = Topic::new(90, "Chaos").figure().table().unless(|found: &Spectrum| !found.is_chaotic());
            topic.when(report.is_smooth() && report.is_small() && has_room)
        },
    }
    rhythm(OfModelOrTable<RhythmOptions>) {
        /// The period and pattern of a run, and each series' variation and lead. For a table, see
        /// [`rhythm`](crate::rhythm).
        ///
        /// ```
        /// use verhulst::{Model, Pattern, RhythmOptions};
        ///
        /// let rhythm = Model::load("cryptic")?.rhythm(&RhythmOptions::default())?;
        /// assert_eq!(rhythm.pattern(), Pattern::Cryptic);
        /// assert!(rhythm.cv("prey").unwrap() < 0.05 && rhythm.cv("z").unwrap() > 1.5);
        /// # Ok::<(), verhulst::Error>(())
        /// ```
        method: verhulst_series::rhythm::{RhythmOptions, Rhythm},
        group: "Analyse",
        about: "Find the period, variation, leads and pattern of a model or of observations",
        example: "verhulst rhythm cryptic --against z --plot rhythm.svg",
        scope: simulate::LASTING,
        topic: |report| {
            let is_steady = |rhythm: &Rhythm| rhythm.pattern() == Pattern::Steady;
            let topic = Topic::new(80, "Rhythm").figure().table().unless(is_steady);
            topic.when(report.is_smooth() && report.is_searchable() && report.size() > 1)
        },
    }
    matrix(OfModelOrTable<MatrixOptions>) {
        /// The growth and stage structure that the model has while it is rare. For a table, see
        /// [`matrix`](crate::matrix).
        ///
        /// ```
        /// use verhulst::{MatrixOptions, Model};
        ///
        /// let model = Model::parse("init young = 1, old = 0\nyoung(t+1) = young + 4*old\nold(t+1) = young/2")?;
        /// let projection = model.matrix(&MatrixOptions::default())?;
        /// assert!((projection.lambda() - 2.0).abs() < 1e-14);
        /// assert!((projection.stable_stage()[0] - 0.8).abs() < 1e-14);
        /// # Ok::<(), verhulst::Error>(())
        /// ```
        method: verhulst_demography::matrix::{MatrixOptions, Projection},
        group: "Analyse",
        about: "Find the growth rate, stable stages and elasticities of a projection matrix or a model",
        example: "verhulst matrix tortoise --plot stages.svg",
        scope: simulate::LASTING,
        topic: |report| {
            let size = report.size();
            Topic::new(100, "Stage structure")
                .figure()
                .table()
                .unless(|projection: &Projection| !projection.is_irreducible())
                .given(move |run: &Run| run.rows().flat_map(|row| &row[1..=size]).all(|&value| value >= 0.0))
                .when(report.is_smooth_map() && size > 1)
        },
    }
    cohorts(OfModel<CohortsOptions>) {
        /// For a species that breeds once, at a fixed age: whether a single brood keeps the other cohorts out.
        ///
        /// ```
        /// use verhulst::{CohortsOptions, Model};
        ///
        /// let cohorts = Model::load("cicada-17")?.cohorts(&CohortsOptions::default())?;
        /// assert_eq!((cohorts.cycle().unwrap().len(), cohorts.is_stable()), (17, Some(true)));
        /// # Ok::<(), verhulst::Error>(())
        /// ```
        method: verhulst_demography::cohorts::{CohortsOptions, Cohorts},
        group: "Analyse",
        about: "Ask whether one brood of a species that breeds once keeps the other cohorts out",
        example: "verhulst cohorts cicada-17 --plot broods.svg",
        scope: Scope::new("needs a map of populations, a semelparous Leslie model", &[Discrete, Exact, Incidence, Observations])
            .advising(&[(Continuous, "`verhulst matrix` takes any stages, and `verhulst cycles` any model")]),
        topic: |report| Topic::new(110, "Broods").figure().table().when(report.is_smooth() && report.size() > 1),
    }
    discretize(OfModel<DiscretizeOptions>) {
        /// A map that follows this flow, with its step as the parameter `dt`.
        ///
        /// ```
        /// use verhulst::Model;
        ///
        /// let map = Model::from(Model::load("logistic")?.discretize(&Default::default())?);
        /// assert!(map.to_string().contains("N(t+1) = N*(1 + dt*r)/(1 + dt*h*N)"));
        /// let automaton = Model::from(map.ultradiscretize(&Default::default())?);
        /// assert_eq!(automaton.kind(), "automaton");
        /// # Ok::<(), verhulst::Error>(())
        /// ```
        method: verhulst_forms::{DiscretizeOptions, Derivation},
        group: "Derive",
        about: "Turn a flow into a map, by default one that stays positive at every step",
        example: "verhulst discretize sir --scheme patankar --dt 7 | verhulst run -",
        scope: Scope::new("takes a flow", &[Continuous]).advising(&[
            (Discrete, "`continuize` turns a map into a flow, and `ultradiscretize` into an automaton"),
            (Events, REMOVE_EVENTS),
        ]),
        gives: Gives::Model,
        page: Page::Everything,
    }
    ultradiscretize(OfModel<UltradiscretizeOptions>) {
        /// The max-plus automaton that this map, or this flow's positive map, tends to.
        method: verhulst_forms::{UltradiscretizeOptions, Derivation},
        group: "Derive",
        about: "Turn a map without subtraction, or a flow, into a max-plus automaton",
        example: "verhulst ultradiscretize morisita --sub \"N = K*exp(-U/eps)\" --sub \"g = exp(A/eps)\"",
        scope: Scope::new("takes a map or a flow", &[Continuous, Discrete, Exact])
            .advising(&[(Events, "events have no max-plus form: remove them first")]),
        gives: Gives::Model,
        page: Page::Everything,
        topic: |report| {
            let map = report.model.clone();
            Topic::new(130, "Map and automaton")
                .need(Need::Optional)
                .forms(move |limit: &Derivation| vec![("Map", map.clone()), (AUTOMATON, limit.model.clone())])
                .when(report.is_smooth_map() && report.is_small())
        },
    }
    continuize(OfModel<ContinuizeOptions>) {
        /// The flow that this map tends to.
        method: verhulst_forms::{ContinuizeOptions, Derivation},
        group: "Derive",
        about: "Find the flow that a map tends to",
        example: "verhulst continuize morisita --small eps --sub \"g = exp(r*eps)\"",
        scope: Scope::new("takes a map", &[Discrete, Exact]).advising(&[
            (Continuous, "`discretize` turns a flow into a map"),
            (Events, "events have no continuum limit"),
        ]),
        gives: Gives::Model,
        page: Page::Everything,
    }
    compare(OfModel<CompareOptions>) {
        /// This flow beside Euler's map, a positive map and an automaton, at several steps.
        method: verhulst_forms::{CompareOptions, Comparison},
        group: "Derive",
        about: "Set a flow beside Euler's map, a positive map and an automaton",
        example: "verhulst compare logistic --to 60 --plot compare.svg",
        scope: Scope::new("takes a flow", &[Continuous])
            .advising(&[(Discrete, "`continuize` turns a map into a flow"), (Events, REMOVE_EVENTS)]),
        topic: |report| {
            let flow = report.model.clone();
            let forms = move |comparison: &Comparison| {
                let (map, automaton) = comparison.derived();
                let forms = [("Flow", flow.clone()), ("Positive map", map.clone())];
                forms.into_iter().chain(automaton.map(|automaton| (AUTOMATON, automaton.clone()))).collect()
            };
            Topic::new(120, "Flow, map and automaton").figure().need(Need::Optional).forms(forms).when(report.is_small())
        },
    }
    invariants(OfModel<InvariantsOptions>) {
        /// The quantities that the model conserves, or the verdict on a proposed one.
        method: verhulst_forms::{InvariantsOptions, Invariants},
        group: "Derive",
        about: "Find what a model conserves, or test a candidate",
        example: "verhulst invariants sir --verify \"S + I - s/r*log(S)\"",
        scope: Scope::new(FLOW_OR_MAP, &[Continuous, Discrete, Events, Steady, Exact, Incidence, Observations]),
        topic: |report| {
            let topic = Topic::new(50, "Conserved quantities").table();
            let topic = topic.unless(|found: &Invariants| found.invariants.is_empty());
            topic.when(report.is_small() && report.size() > 1 && !report.has(Events))
        },
    }
    aggregate(OfModel<AggregateOptions>) {
        /// A smaller model whose states are sums, or other functions, of this one's, and whether it is exact.
        ///
        /// ```
        /// use verhulst::{AggregateOptions, Model};
        ///
        /// let mut options = AggregateOptions::default();
        /// options.into = vec!["x[1]".into(), "y = x[2] + x[3]".into()];
        /// let answer = Model::load("three-competitors")?.aggregate(&options)?;
        /// assert!(answer.is_exact());
        ///
        /// let reduced = Model::parse(&answer.model_text().unwrap())?;
        /// assert!(reduced.run(&Default::default())?.column("y").is_some());
        /// # Ok::<(), verhulst::Error>(())
        /// ```
        method: verhulst_aggregate::{AggregateOptions, Aggregation},
        group: "Derive",
        about: "Merge the states of a large model into a small one, and say when that is exact",
        example: "verhulst aggregate three-competitors --into \"x[1]\" --into \"y = x[2] + x[3]\" --conditions",
        scope: Scope::new(FLOW_OR_MAP, &[Continuous, Discrete, Exact])
            .advising(&[(Events, "remove the events to aggregate the flow between them, or use `verhulst run`")]),
        topic: |report| {
            let reduced = |answer: &Aggregation| {
                let model = answer.model_text().and_then(|text| verhulst_model::Model::parse(&text).ok());
                model.into_iter().map(|model| ("The reduced model", model)).collect()
            };
            let topic = Topic::new(140, "Aggregation").figure().forms(reduced);
            topic.unless(|answer: &Aggregation| answer.model_text().is_none()).when(report.is_smooth() && report.size() > 1)
        },
    }
    growth(GrowthArguments) {
        group: "Data",
        about: "The rate of growth between the counts in a table, the doubling time, and a projection",
        example: "verhulst growth examples/data/us-census.csv --to 2000 --every 5",
    }
    fit(FitArguments) {
        group: "Data",
        about: "Fit a model to a table, or rank several",
        example: "verhulst fit logistic-growth examples/data/us-census.csv --profile --plot census.svg",
        scope: fit::SCOPE,
        page: Page::Everything,
        topic: |report| {
            let topic = Topic::new(10, "The fit").figure().table().need(Need::Requested);
            Some(Topic { options: report.fit.clone()?, ..topic })
        },
    }
    spread(OfModel<SpreadOptions>) {
        /// How fast a model in space invades, by linear theory and by measurement, and the smallest patch that it needs.
        ///
        /// ```
        /// use verhulst::{Model, SpreadOptions};
        ///
        /// let spread = Model::load("invasion")?.spread(&SpreadOptions::default())?;
        /// assert!((spread.speed().unwrap() - (2.0 * 2f64.ln()).sqrt()).abs() < 1e-9);
        /// # Ok::<(), verhulst::Error>(())
        /// ```
        method: verhulst_space::{SpreadOptions, Spread},
        group: "Space and decisions",
        about: "Find how fast a model in space invades, and the smallest patch that it can live in",
        example: "verhulst spread invasion --set R=3 --to 80 --plot spread.png",
        scope: Scope::new("needs a model in space", &[Discrete, Space]).needing(Space).advising(&[(
            Space,
            "give a map a `space` line and a `disperse`; `verhulst examples invasion` shows how",
        )]),
        page: Page::Tab("Spread"),
        topic: |_| Some(Topic::new(20, "The front").figure().table()),
    }
    policy(OfModel<PolicyOptions>) {
        /// Solves a decision model: the value and the best choice in every state, or along the way from one start.
        ///
        /// ```
        /// use verhulst::{Model, PolicyOptions};
        ///
        /// let mut options = PolicyOptions::default();
        /// options.first = true;
        /// let policy = Model::load("patch-choice")?.policy(&options)?;
        /// assert_eq!(policy.choice_names(), ["i"]);
        ///
        /// let well_fed = policy.rows().find(|row| row.state == [10.0]).unwrap();
        /// assert_eq!(well_fed.choices, [Some(1.0)]);
        /// assert!((policy.start_value().unwrap() - 0.811538).abs() < 1e-6);
        /// # Ok::<(), verhulst::Error>(())
        /// ```
        method: verhulst_decision::{PolicyOptions, Policy},
        group: "Space and decisions",
        about: "Solve a decision model: the value and the best choice in every state",
        example: "verhulst policy patch-choice --first\nverhulst policy patch-choice --from x=5 --plot fate.svg",
        scope: Scope::new("needs a decision model", &[Discrete, Decisions]).needing(Decisions).advising(&[(
            Decisions,
            "`verhulst run` follows this model; `verhulst examples patch-choice` shows a decision model",
        )]),
        page: Page::Tab("Policy"),
        topic: |_| Some(Topic::new(0, "The best policy").figure().need(Need::Essential)),
    }
    convert(OfModel<ConvertOptions>) {
        /// The model as `.pop`, SBML, XPPAUT or LaTeX text. [`Model::load`] and [`Model::parse`] read the first three.
        ///
        /// ```
        /// use verhulst::{Answer, ConvertOptions, Language, Model};
        ///
        /// let mut options = ConvertOptions::default();
        /// options.to = Language::Sbml;
        /// let sbml = Model::parse("par r=2\ninit x=.1\ndx/dt=r*x*(1-x)\ndone")?.convert(&options)?.text().unwrap();
        /// assert_eq!(Model::parse(&sbml)?.states(), ["x"]);
        /// # Ok::<(), verhulst::Error>(())
        /// ```
        method: verhulst_exchange::{ConvertOptions, Conversion},
        group: "Other tools",
        about: "Write a model as .pop, SBML, XPPAUT or LaTeX",
        example: "verhulst convert predator-prey --to sbml -o predator-prey.xml",
        // SBML and XPPAUT each have a narrower scope of their own.
        scope: Scope::new("writes models", simulate::EVERY_FEATURE),
        gives: Gives::Text,
    }
}
