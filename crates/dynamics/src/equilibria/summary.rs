//! The sentences about the list: what is in it, how surely it is complete, and where the model's run ends.

use verhulst_words::{capital, counted_in_words, listed, short};

use super::community::{Census, Cut};
use super::family::Family;
use super::fate::{Fate, Outcome};
use super::find::Coverage;
use super::point::{Attracts, Equilibrium, Regularity};
use crate::state_space::StateSpace;
use crate::text::state_text;

/// So many points without a derivative get a sentence of their own.
const MOST_DESCRIBED: usize = 3;

fn named(names: &[String], states: &[usize]) -> String {
    listed(states.iter().filter_map(|&k| names.get(k)))
}

/// Where a divided surface attracts, as a clause.
fn attracting_where(names: &[String], family: &Family) -> Option<String> {
    let division = family.division.as_ref()?;
    Some(match &division.conditions {
        Some(conditions) => format!("where {}", listed(conditions)),
        None if division.is_by_invasion => "where those cannot invade".to_owned(),
        None => format!("on one side of a border through {}", state_text(names, &division.border)),
    })
}

/// As in `S from 0 to 0.5` or `any S1 and S2`.
fn extent_text(names: &[String], family: &Family) -> String {
    let Family { free, points, .. } = family;
    let k = free[0];
    let Some(name) = names.get(k).filter(|_| free.len() == 1) else {
        return format!("any {}", named(names, free));
    };
    let (first, last) = (short(points[0][k]), short(points[points.len() - 1][k]));
    match family.has_ends {
        [true, true] => format!("{name} from {first} to {last}"),
        [true, false] => format!("{name} from {first} up"),
        [false, true] => format!("{name} up to {last}"),
        [false, false] => format!("any {name}"),
    }
}

/// The table's `type`.
pub fn type_text(names: &[String], point: &Equilibrium) -> String {
    let Some(family) = &point.family else { return point.kind.clone() };
    let free = named(names, &family.free);
    let extent = match (point.attracting_where(), point.attracts) {
        _ if family.division.is_none() => extent_text(names, family),
        (Some(conditions), Attracts::All) => format!("{free} with {}", listed(conditions)),
        (Some(conditions), _) => format!("{free} unless {}", listed(conditions)),
        (None, attracts) if family.division.as_ref().is_some_and(|division| division.is_by_invasion) => {
            format!(
                "{free} where {} can invade",
                if attracts == Attracts::All { "nothing" } else { "something" }
            )
        }
        (None, _) => format!("some {free}"),
    };
    format!("{}: {extent}", point.kind)
}

/// What the list holds. `region` says where equilibria were sought.
pub fn contents(names: &[String], points: &[Equilibrium], coverage: &Coverage, region: &str) -> Vec<String> {
    let piece = |point: &Equilibrium| {
        let family = point.family.as_ref()?;
        let absent = named(names, &family.absent());
        let absent = if family.free.len() == 1 || absent.is_empty() {
            String::new()
        } else {
            format!(", with {absent} at 0")
        };
        let verdict = match attracting_where(names, family) {
            Some(_) if point.attracts != Attracts::All => return None,
            Some(place) => format!("a surface that attracts {place}, and repels elsewhere"),
            None => point.kind.clone(),
        };
        Some(format!("{}{absent} ({verdict})", extent_text(names, family)))
    };
    let pieces: Vec<String> = points.iter().filter_map(piece).collect();
    let isolated: Vec<&Equilibrium> = points.iter().filter(|point| point.is_isolated()).collect();
    let mut sentences = Vec::new();
    if !pieces.is_empty() {
        sentences.push(format!("The model rests on a continuum of equilibria: {}.", listed(&pieces)));
    }
    if !isolated.is_empty() || pieces.is_empty() {
        let total = coverage.count(points);
        let verb = if coverage.is_exhaustive() { "The model has" } else { "The search found" };
        let count = counted_in_words(total, "equilibrium", "equilibria");
        let besides = match (pieces.is_empty(), total) {
            (false, _) => " besides",
            (_, 0) => region,
            _ => "",
        };
        sentences.push(format!("{verb} {count}{besides}{}.", verdict(names, &isolated, coverage)));
    }
    let stable = isolated.iter().filter(|point| point.stable == Some(true)).count();
    let irregular = isolated
        .iter()
        .filter_map(|point| irregular_text(names, point, stable == 1 && point.stable == Some(true)));
    let mut irregular: Vec<String> = irregular.collect();
    irregular.sort_by_key(|sentence| !sentence.starts_with("That"));
    let more = irregular.split_off(irregular.len().min(MOST_DESCRIBED)).len();
    sentences.extend(
        irregular.into_iter().chain((more > 0).then(|| format!("The table has {more} more of these kinds."))),
    );
    sentences
}

fn verdict(names: &[String], isolated: &[&Equilibrium], coverage: &Coverage) -> String {
    let stable: Vec<_> = isolated.iter().filter(|point| point.stable == Some(true)).collect();
    let undecided = isolated.iter().filter(|point| point.stable.is_none() && !point.draws_runs()).count();
    let attracting = isolated.iter().filter(|point| point.draws_runs()).count();
    let is_cut_short = matches!(
        coverage.census,
        Some(Census::Enumerated { cut: Some(Cut { keeps_uninvadable: false, .. }), .. })
    );
    let is_sure = coverage.is_exhaustive() && !is_cut_short;
    let caveat = if is_sure { "" } else { ", but the list is partial, so a stable one may have been missed" };
    let judge = if isolated.iter().all(|point| point.is_smooth()) {
        "the linear terms leave"
    } else {
        "the analysis leaves"
    };
    match (&stable[..], isolated.len()) {
        (_, 0) if is_sure => String::new(),
        (_, 0) => ", but it may have missed one".to_owned(),
        ([], _) if attracting > 0 => String::new(),
        ([], 1) if undecided > 0 => format!("; {judge} it undecided"),
        ([], _) if undecided > 0 => {
            format!("; {judge} {} undecided", counted_in_words(undecided, "of them", "of them"))
        }
        ([], 1) => format!(", and it is unstable{caveat}"),
        ([], _) if is_sure => ", and none is stable".to_owned(),
        ([], _) => format!(". These are all unstable{caveat}"),
        ([only], 1) => format!(", {}, and it is stable", state_text(names, &only.state)),
        ([only], _) if undecided > 0 || attracting > 1 => {
            format!(", and {} is stable", state_text(names, &only.state))
        }
        ([only], _) => format!(", and the stable one is {}", state_text(names, &only.state)),
        _ => {
            let least = if is_cut_short { "at least " } else { "" };
            format!(", and {least}{} are stable, so the outcome depends on the start", stable.len())
        }
    }
}

/// For a point without a derivative that draws any start to it. It `is_named` if the last sentence ended with it.
fn irregular_text(names: &[String], point: &Equilibrium, is_named: bool) -> Option<String> {
    let subject = if is_named {
        "That point".to_owned()
    } else {
        format!("The point {}", state_text(names, &point.state))
    };
    let pull = match (point.attracts, point.stable) {
        (Attracts::All, Some(true)) => "attracts all nearby starts",
        (Attracts::All, _) => {
            "attracts all nearby starts that have every state present, though it is not stable: some runs first move far away"
        }
        (Attracts::Some, _) => "attracts some nearby starts but not others",
        _ => return None,
    };
    match point.regularity {
        Regularity::Smooth => None,
        Regularity::Sliding => {
            Some(format!("{subject} lies on a switch, where the flows from the two sides cancel."))
        }
        Regularity::Switch => Some(format!("{subject} lies exactly on a switch or corner, and {pull}.")),
        Regularity::Singular => {
            Some(format!("{subject} is singular (the equations have no derivative there), and {pull}."))
        }
    }
}

/// How the list was made. `region` says where equilibria were sought.
pub fn completeness(space: &StateSpace, coverage: &Coverage, region: &str) -> String {
    let n = space.size();
    let community = format!("This is a Lotka–Volterra community of {n} species");
    let found = format!("exact algebra found every equilibrium{region}");
    match (&coverage.search, coverage.census) {
        (Some(search), _) => format!(
            "The list was searched, not proved complete: Newton's method looked for equilibria{region} from {} starts, over {}.",
            search.starts,
            counted_in_words(search.faces, "set of states present", "sets of states present"),
        ),
        (_, Some(Census::Searched { starts })) => format!(
            "The list was searched, not proved complete. {community}, too many to try every set. It lists the communities that no other species can invade, as found from {starts} random sets, and some of the smallest."
        ),
        (_, Some(Census::Enumerated { total, cut: Some(Cut { uninvadable, keeps_uninvadable }) })) => format!(
            "{community}, and all 2^{n} sets of them were solved, in floating point. The {total} equilibria are too many to list. Only one that no other species can invade can be stable, and there {}. The list has {}, and the single species.",
            if uninvadable == 1 { "is one such".to_owned() } else { format!("are {uninvadable} such") },
            if keeps_uninvadable { "all of those" } else { "the first of those" },
        ),
        _ if coverage.run_found_more => "The list is not proved complete: the model's run ends at a point that the other methods had missed.".to_owned(),
        (_, Some(_)) => format!("The list is complete. {community}, and all 2^{n} sets of them were solved, in floating point."),
        _ if coverage.covers_sliding == Some(false) => {
            format!("The list is not proved complete: {found} off the switches, but resting points on the switches were only searched for.")
        }
        _ if coverage.may_miss_singular => format!(
            "The list is not proved complete: {found} where the equations are defined, but resting points where they are 0/0 were only searched for."
        ),
        _ if coverage.covers_sliding.is_some() => format!("The list is proved complete: {found}, those on the switches included."),
        _ => format!("The list is proved complete: {found}."),
    }
}

/// How the verdicts that eigenvalues at one point do not give were reached.
pub fn methods(points: &[Equilibrium]) -> Vec<String> {
    let has = |regularity: Regularity| points.iter().any(|point| point.regularity == regularity);
    let is_whole_surface =
        |family: &&Family| family.free.len() > 1 && family.division.is_none() && family.attracts.is_some();
    let samples = points.iter().filter_map(|point| point.family.as_ref()).find(is_whole_surface);
    let notes = [
        has(Regularity::Sliding).then(|| "A sliding point is a pseudo-equilibrium in Filippov's sense. Its eigenvalues are those of motion along the switch, and it is stable only if the switch also attracts from both sides.".to_owned()),
        (has(Regularity::Singular) || has(Regularity::Switch)).then(|| "Where the equations have no derivative there are no eigenvalues. Such a point was judged by runs from starts near it, which is no proof.".to_owned()),
        samples.map(|family| format!("The surface was judged at {} points spread over it, which is no proof for the rest.", family.samples.len())),
    ];
    notes.into_iter().flatten().collect()
}

/// Where the model's run ends, and whether that is news after the summary of the list.
pub fn fate_text(space: &StateSpace, points: &[Equilibrium], fate: &Fate) -> (String, bool) {
    let names = space.shown();
    let point = fate.equilibrium.map(|k| &points[k]);
    let time = short(verhulst_words::significant(fate.time, 3));
    let (k, low, high) = fate.swing;
    let name = &names[k];
    let range = format!(
        "{name} between {} and {}{}",
        verhulst_words::rounded(low, 3),
        verhulst_words::rounded(high, 3),
        if space.is_seasonal() { " at the starts of the seasons" } else { "" }
    );
    let run = "the run from this start";
    let text = match (fate.outcome, point) {
        (Outcome::Equilibrium, Some(point)) => {
            let though = match point.attracts {
                Attracts::None if point.is_isolated() => ", though that is unstable",
                Attracts::None => ", though the continuum repels there",
                _ => "",
            };
            format!("{run} ends at {}{though}", state_text(names, &fate.state))
        }
        (Outcome::Cycle, _) => {
            let unit = if space.is_seasonal() { "seasons" } else { "steps" };
            format!(
                "{run} goes to no equilibrium: it repeats every {} {unit}",
                fate.period.unwrap_or_default()
            )
        }
        (Outcome::Fluctuating, _) if fate.is_touring => format!(
            "{run} has not settled by t = {time}: it keeps passing from one unstable equilibrium to another, as on a heteroclinic cycle"
        ),
        (Outcome::Fluctuating, _) => {
            format!("{run} has not settled by t = {time}: it keeps rising and falling, with {range}")
        }
        (Outcome::Unbounded, _) if space.is_flow() => format!("in {run}, {name} grows without bound"),
        (Outcome::Unbounded, _) => {
            format!("in {run}, {name} grows without bound, or at least until the numbers overflow")
        }
        (Outcome::Failed, _) => format!("{run} breaks down: {}", fate.failure.as_deref().unwrap_or_default()),
        (_, Some(point)) => {
            let state = state_text(names, if point.is_isolated() { &point.state } else { &fate.state });
            match point.attracts {
                Attracts::None => format!(
                    "where {run} ends is undecided: at t = {time} it lingers near {state}, which is unstable"
                ),
                _ => {
                    format!("where {run} ends is undecided: at t = {time} it is still closing in on {state}")
                }
            }
        }
        _ => format!(
            "where {run} ends is undecided: it was followed to t = {time}, when {name} was still moving"
        ),
    };
    let rivals = points.iter().filter(|point| point.draws_runs()).count();
    let is_expected = fate.outcome == Outcome::Equilibrium
        && rivals == 1
        && point.is_some_and(|point| point.stable == Some(true));
    match is_expected {
        true => ("The run from this start ends at the stable equilibrium.".to_owned(), false),
        false => (capital(&text) + ".", true),
    }
}
