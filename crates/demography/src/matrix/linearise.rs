//! The matrix that a model follows while its populations are rare: its Jacobian there, or with seasons the monodromy
//! matrix of one period.

use verhulst_engine::{Clock, Jacobian, Seed, Settings, Solver, System, Timing, initial_state, state_scales};
use verhulst_linalg::Matrix;
use verhulst_model::Model;
use verhulst_numerics::{extent, max_norm};
use verhulst_study::{Error, Result, TimeSpan, split_names};
use verhulst_words::{comma_list, short};

use super::options::MatrixOptions;
use super::stages::{MOST_STAGES, StageMatrix};
use crate::rare::{RARE, when_rare};

/// The longest period that is looked for, in steps of a map or in the longest of several seasons.
const LONGEST: usize = 400;
/// The most steps or seasons in a period that is given: more than two centuries of days.
const MOST_STEPS: f64 = 1e5;
/// A typed period may fall short of its season by this part, as 0.333 does of 1/3.
const SEASON_TYPED: f64 = 0.01;
/// Steps in which the states that are not stages must settle.
const SETTLING_STEPS: u64 = 200_000;
/// The most states that are carried through a season.
const MOST_FOR_SEASON: usize = 300;
/// A count of periods is whole to within this: far above rounding, and far below any real offset.
const WHOLE: f64 = 1e-9;
/// Entries are alike to this part of their own size, well above the error of integrating through a season, or to the
/// second part of the largest entry, which is its rounding.
const ALIKE: f64 = 1e-7;
const ALIKE_OF_LARGEST: f64 = 1e-13;
/// A state has settled when it moves by this part of its greatest size, ten times the solver's tolerance. It has died
/// out if it is then within a hundred such moves of 0.
const SETTLED: f64 = 1e-11;
const DIED_OUT: f64 = 1e-9;
/// An integrated entry may be negative by this part of the largest, a hundred times the solver's tolerance.
const SEASON_NOISE: f64 = 1e-10;
/// A state that changes by more than this part of its equation's terms is moving: far more than settling leaves.
const MOVING: f64 = 1e-6;

/// The states that count as stages, with their lags.
fn stages(model: &Model, system: &System, names: Option<&str>) -> Result<Vec<usize>> {
    let Some(names) = names else { return Ok((0..system.states.len()).collect()) };
    let mut stages = Vec::new();
    for name in split_names(names) {
        let belongs = |state: &usize| {
            let rest = system.states[*state].name.strip_prefix(name);
            rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(['[', '(']))
        };
        let found: Vec<usize> = (0..system.states.len()).filter(belongs).collect();
        if found.is_empty() {
            return Err(Error::input(format!("--stages names `{name}`, which is not a state"))
                .help(format!("the states are {}", comma_list(model.state_names()))));
        }
        stages.extend(found.into_iter().filter(|state| !stages.contains(state)).collect::<Vec<_>>());
    }
    if stages.is_empty() { Err(Error::input("--stages names no state")) } else { Ok(stages) }
}

/// The time after which the model's seasons or forcing come round again, if it has any.
fn period(model: &Model, system: &System, told: Option<f64>, rare: &[f64]) -> Result<Option<f64>> {
    let seasons = system.jumps.iter().filter_map(|jump| match jump.timing {
        Timing::Every { period, .. } => system.graph.as_constant(period),
        Timing::Steady => Some(1.0),
        Timing::At(_) | Timing::When(_) => None,
    });
    let cycles = model.series().filter_map(|series| series.replicates.first()?.period());
    let seasons: Vec<f64> = seasons.chain(cycles).collect();
    let (shortest, longest) = extent(seasons.iter().copied());
    let fits = |time: &f64| seasons.iter().map(|season| time / season).all(|n| (n - n.round()).abs() < WHOLE);
    if let Some(period) = told {
        TimeSpan::check_length("--period", period)?;
        TimeSpan::counts_steps(model, "--period", period)?;
        let (step, steps) =
            if system.clock == Clock::Discrete { (1.0, "steps") } else { (shortest, "seasons") };
        let must = match () {
            () if period / step > MOST_STEPS => format!("be at most {} {steps}", short(MOST_STEPS)),
            () if !seasons.is_empty() && period < longest * (1.0 - SEASON_TYPED) => {
                format!("hold a whole season, which lasts {}", short(longest))
            }
            () => return Ok(told),
        };
        return Err(Error::input(format!("--period is {}, but it must {must}", short(period))));
    }
    let found = if !seasons.is_empty() {
        (1..=LONGEST).map(|count| count as f64 * longest).find(fits)
    } else if system.is_autonomous() {
        return Ok(None);
    } else if system.clock == Clock::Discrete {
        let mut jacobian = Jacobian::new(system);
        let steps: Vec<Vec<f64>> =
            (0..3 * LONGEST).map(|k| jacobian.at(system.start + k as f64, rare).entries.to_vec()).collect();
        let repeats = |&period: &usize| steps.iter().zip(&steps[period..]).all(|(a, b)| are_alike(a, b));
        (1..=LONGEST).find(repeats).map(|period| period as f64)
    } else {
        None
    };
    found.map(Some).ok_or_else(|| {
        Error::input("the equations change with time, and their period is not plain")
            .help("give it with --period T; with no period, `verhulst lyapunov` gives the rate of growth")
    })
}

/// Refuses a period over which growth is lost to overflow, underflow or rounding.
fn check_range(system: &System, matrix: &Matrix, period: f64) -> Result<()> {
    let is_map = system.clock == Clock::Discrete;
    // A map or a jump can wipe a population out, but within a few steps if ever.
    let can_vanish = (is_map || !system.jumps.is_empty()) && period <= LONGEST as f64;
    let is_identity =
        matrix.values.iter().enumerate().all(|(k, &x)| x == f64::from(k % (matrix.rows + 1) == 0));
    let (fault, remedy) = match max_norm(matrix.values.iter().copied()) {
        _ if !matrix.is_finite() => ("grows beyond 1e308-fold, or the run fails", "shorter"),
        largest if largest < f64::MIN_POSITIVE && !can_vanish => ("changes more than 1e308-fold", "shorter"),
        _ if is_identity && !is_map && period < f64::EPSILON => ("changes by less than rounding", "longer"),
        _ => return Ok(()),
    };
    let message = format!("over --period {} a rare population {fault}", short(period));
    Err(Error::input(message)
        .help(format!("give a {remedy} period: the time after which the equations repeat")))
}

fn are_alike(a: &[f64], b: &[f64]) -> bool {
    let (_, largest) = extent(a.iter().map(|entry| entry.abs()));
    a.iter().zip(b).all(|(a, b)| (a - b).abs() <= ALIKE * a.abs() + ALIKE_OF_LARGEST * largest)
}

/// The states after one step or period, or the rates of a flow, followed by the derivatives row by row.
type Projector<'a> = Box<dyn FnMut(f64, &[f64]) -> Vec<f64> + 'a>;

fn through_period(system: &System, period: f64) -> Projector<'static> {
    let mut system = system.clone();
    let size = system.states.len();
    system.add_tangents(&(0..size).map(Seed::State).collect::<Vec<_>>());
    let solver = Solver::new(system, Settings::default());
    Box::new(move |time, state| {
        let mut batch = solver.batch(1);
        batch.start(&[[]]);
        state.iter().enumerate().for_each(|(k, &value)| batch.set_state(0, k, value));
        batch.restart(time);
        batch.advance(time + period);
        let places = (0..size).chain((0..size * size).map(|k| size + k % size * size + k / size));
        places.map(|k| if batch.failure(0).is_some() { f64::NAN } else { batch.state(0, k) }).collect()
    })
}

/// Where the other states come to rest, or to the same value at each census, while the stages are absent.
fn settle(system: &System, stages: &[usize], census: f64, period: Option<f64>) -> Option<Vec<f64>> {
    let solver = Solver::new(system.clone(), Settings { max_steps: SETTLING_STEPS, ..Settings::default() });
    let mut batch = solver.batch(1);
    batch.start(&[[]]);
    stages.iter().for_each(|&stage| batch.set_state(0, stage, 0.0));
    batch.restart(census);
    let mut sizes = batch.states(0);
    let step = period.or((system.clock == Clock::Discrete).then_some(1.0));
    // A flow's first look comes after its shortest time scale, and each further one after twice as long.
    let rates = Jacobian::new(system).at(census, &sizes).values.to_vec();
    let fastest = max_norm(rates.iter().zip(state_scales(&sizes)).map(|(rate, size)| rate / size));
    let first = if fastest > 0.0 { 1.0 / fastest } else { 1.0 };
    for round in 1..if step.is_some() { SETTLING_STEPS as i32 } else { 200 } {
        let before = batch.states(0);
        batch.advance(census + step.map_or(first * 2f64.powi(round), |step| f64::from(round) * step));
        let now = batch.states(0);
        if batch.failure(0).is_some() || stages.iter().any(|&stage| now[stage] != 0.0) {
            return None;
        }
        sizes.iter_mut().zip(&now).for_each(|(size, now)| *size = size.abs().max(now.abs()));
        if (0..now.len()).all(|k| (now[k] - before[k]).abs() <= SETTLED * sizes[k]) {
            let limit = |k: usize| if now[k].abs() < DIED_OUT * sizes[k] { 0.0 } else { now[k] };
            return Some((0..now.len()).map(limit).collect());
        }
    }
    None
}

/// `known_period` is that of a matrix which was found already, and needs no checks.
pub(super) fn linearise(
    model: &Model,
    options: &MatrixOptions,
    known_period: Option<f64>,
) -> Result<StageMatrix> {
    let system = System::new(model, &[])?;
    if system.is_exact {
        return Err(Error::input("an automaton's values are logarithms, so it has no projection matrix")
            .help("`verhulst cycles` and `verhulst rhythm` take automata"));
    }
    let stages = stages(model, &system, options.stages.as_deref())?;
    let size = system.states.len();
    let initial = initial_state(&system);
    let scales = state_scales(&initial);
    let mut point = initial.clone();
    stages.iter().filter(|_| !options.at_start).for_each(|&k| point[k] = RARE * scales[k]);
    let period =
        if known_period.is_some() { known_period } else { period(model, &system, options.period, &point)? };
    let is_linearisable = options.period.is_some() && known_period.is_none() && {
        let slopes = Jacobian::new(&system).at(system.start, &point).entries.to_vec();
        slopes.iter().all(|slope| slope.is_finite()) && slopes.iter().any(|slope| *slope != 0.0)
    };
    let most = if period.is_some() { MOST_FOR_SEASON } else { MOST_STAGES };
    if size > most {
        let message = format!("this model has {size} states, and the limit for its matrix is {most}");
        return Err(Error::input(message));
    }
    let mut project: Projector<'_> = match period {
        Some(period) => through_period(&system, period),
        None => {
            let mut jacobian = Jacobian::new(&system);
            Box::new(move |time, state| {
                [jacobian.at(time, state).values.to_vec(), jacobian.matrix(time, state).values].concat()
            })
        }
    };
    // The census is a whole number of periods after the start, once every season has begun.
    let firsts = system.jumps.iter().filter_map(|jump| match jump.timing {
        Timing::Every { first, period } => {
            Some(system.graph.as_constant(first)? - system.graph.as_constant(period)?)
        }
        _ => None,
    });
    let wait = firsts.fold(system.start, f64::max) - system.start;
    let census = system.start + period.map_or(0.0, |period| (wait / period - WHOLE).ceil().max(0.0) * period);

    let count = stages.len();
    let residents =
        (count < size && !options.at_start).then(|| settle(&system, &stages, census, period)).flatten();
    let has_settled = residents.is_some();
    let mut point = residents.unwrap_or(initial);
    let mut at = |part: f64| {
        stages.iter().filter(|_| !options.at_start).for_each(|&k| point[k] = part * scales[k]);
        point.clone()
    };
    let places = || stages.iter().flat_map(|i| stages.iter().map(move |j| size + i * size + j));
    let entries = |all: &[f64]| places().map(|k| all[k]).collect::<Vec<_>>();
    let mut limit = |time: f64| when_rare(|part| entries(&project(time, &at(part))));
    let mut matrix = Matrix { rows: count, columns: count, values: limit(census) };
    if let Some(period) = options.period.filter(|_| is_linearisable) {
        check_range(&system, &matrix, period)?;
    }
    let differs = |period: &f64| matrix.is_finite() && !are_alike(&matrix.values, &limit(census + period));
    if let Some(period) = period.filter(differs) {
        return Err(Error::input(format!("the equations do not repeat after {}", short(period)))
            .help("give their period with --period T"));
    }
    let names: Vec<String> = stages.iter().map(|&state| system.states[state].name.clone()).collect();
    let is_rate = system.clock == Clock::Continuous && period.is_none();
    let (_, largest) = extent(matrix.values.iter().copied());
    for (k, entry) in matrix.values.iter_mut().enumerate() {
        let (to, from) = (&names[k / count], &names[k % count]);
        if !entry.is_finite() {
            return Err(Error::math(format!("the effect of {from} on {to} has no finite value there")).help(
                "look for a root or a ratio of populations, or take the first values with --at-start",
            ));
        }
        if *entry >= 0.0 || is_rate && to == from {
            continue;
        }
        if period.is_none() || *entry < -SEASON_NOISE * largest {
            return Err(Error::input(format!(
                "more of {from} gives less of {to} (the entry is {}), so this is no projection matrix",
                short(*entry)
            ))
            .help("choose one population's stages with --stages, or see the eigenvalues with `verhulst equilibria`"));
        }
        *entry = 0.0;
    }

    let here = at(0.0);
    let mut warnings = Vec::new();
    let there = project(census, &here);
    let moves = |k: &usize| {
        let terms: f64 = (0..size).map(|j| (there[size + k * size + j] * here[j]).abs()).sum();
        (there[*k] - if is_rate { 0.0 } else { here[*k] }).abs() > MOVING * terms
    };
    if let Some(state) = (0..size).find(moves).filter(|_| !options.at_start) {
        let name = &system.states[state].name;
        warnings.push(match stages.contains(&state) {
            true => format!("{name} is supplied from outside even when all stages are 0; the matrix leaves that out. For an invader or an infection, name its states with --stages"),
            false => format!("{name} does not settle while the stages are absent, so this holds only at its first value; if it cycles with the seasons, give their whole length with --period"),
        });
    }
    if entries(&there).iter().any(|entry| entry.is_nan()) {
        warnings.push("the equations read 0/0 at 0, so the stages were made rare in the proportions of their first values; other proportions may give another matrix".to_owned());
    }
    let place = match options.at_start {
        true => "at its first values".to_owned(),
        false if has_settled => {
            let others = (0..size).filter(|state| !stages.contains(state));
            let others =
                comma_list(others.map(|k| format!("{} = {}", system.states[k].name, short(here[k]))));
            format!("with these stages rare, and the others as they settle without them ({others})")
        }
        false if count < size => "with these stages rare, and the other states at their first values".into(),
        false => "at 0, so it holds while the population is rare".to_owned(),
    };
    let over = period
        .map(|period| format!(", over the period from t = {} to {}", short(census), short(census + period)));
    Ok(StageMatrix {
        title: verhulst_study::title(model),
        stages: names,
        matrix,
        is_rate,
        when: if options.at_start { "at its first densities" } else { "while it is rare" },
        period,
        notes: vec![format!("the matrix is the model's derivative {place}{}", over.unwrap_or_default())],
        warnings,
    })
}
