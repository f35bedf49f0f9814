//! `bifurcate`: how equilibria and cycles change with one parameter, and where they do so in the plane of two.

mod attractor;
mod backdrop;
mod bistability;
mod census;
mod codimension_two;
mod critical;
mod describe_diagram;
mod describe_plane;
mod diagram;
mod gaps;
mod homoclinic;
mod invaders;
mod kind;
mod linearisation;
mod locus;
mod normal_form;
mod partition;
mod picture;
mod plane_picture;
mod regions;
mod report;
mod seeds;
mod suggest;
mod switching;
mod trial;
mod views;

use std::collections::HashSet;

use verhulst_model::{Feature, Model};
use verhulst_numerics::dot;
use verhulst_study::{Error, Result, Vary};

use crate::laws;
use crate::orbit::Parameter;
use crate::state_space::StateSpace;
use crate::tolerance::NEGLIGIBLE;
pub use attractor::{Attractor, AttractorKind};
use backdrop::Backdrop;
pub use bistability::{Bistability, InvasionDirection};
use diagram::Diagram;
pub use kind::BifurcationKind;
pub use normal_form::Criticality;
pub use regions::{ParameterRegion, RegionSample};
use report::Drawing;
pub use report::{Bifurcation, Bifurcations, Branch, ContinuationPoint};
use seeds::Seeds;
pub use suggest::suggest_vary;

const MOST_PANELS: usize = 4;

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct BifurcateOptions {
    /// The parameter and its range, as in K=0.5:6; add :log for a range of many decades; give two for curves in their plane
    #[arg(long, value_name = "NAME=LO:HI")]
    pub vary: Vec<String>,
    /// Follow cycles through this many doublings of the period [default: 4 in a map, 2 otherwise; with two parameters, 1 in a map, and otherwise only the cycles of Bautin and Bogdanov–Takens points]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(0..=8))]
    pub doublings: Option<u32>,
    /// Also follow a map's cycles of this period, which need not branch from anything; repeatable
    #[arg(long, value_name = "N")]
    pub period: Vec<usize>,
    /// Draw only these states, as in S,I [default: the first four]
    #[arg(long, value_name = "NAMES", help_heading = "Figure")]
    pub draw: Option<String>,
    /// Make the vertical axis logarithmic: that of the states, or in a plane that of the second parameter
    #[arg(long, visible_alias = "log-y", help_heading = "Figure")]
    pub log: bool,
    /// Make the horizontal axis logarithmic, as :log after the first range does
    #[arg(long, help_heading = "Figure")]
    pub log_x: bool,
}

pub fn bifurcate(model: &Model, options: &BifurcateOptions) -> Result<Bifurcations> {
    // With no parameter this may be just a linear map that starts on whole numbers.
    if model.has(Feature::Exact) && model.parameters().next().is_some() {
        return Err(Error::input("an automaton moves in whole numbers, so it has no branches to follow")
            .help("use `verhulst sweep --measure period`, or `verhulst cycles`"));
    }
    let varied = read(model, options)?;
    let mut space = StateSpace::new(model, &varied)?;
    options.period.iter().try_for_each(|&period| crate::cycles::check_period(&space, period))?;
    let drawn = match &options.draw {
        Some(names) => space.states_named(names, "--draw", false)?,
        None => space.variables().filter(|&k| k < space.shown().len()).take(MOST_PANELS).collect(),
    };
    let parameter = |(input, vary): (usize, &Vary)| {
        let (low, high) = vary.extent();
        let (is_asked, flag) = [(options.log_x, "--log-x"), (options.log, "--log")][input];
        if is_asked && low <= 0.0 {
            let why =
                format!("{flag} needs a range above zero, and --vary {} is not one", options.vary[input]);
            return Err(Error::input(why).help("begin the range at a small positive value"));
        }
        Ok(Parameter { input, low, high, is_log: vary.is_log || is_asked })
    };
    let parameters = varied.iter().enumerate().map(parameter).collect::<Result<Vec<_>>>()?;
    let is_map = !space.is_flow() && !space.is_seasonal();
    let doublings = match parameters.len() {
        1 => options.doublings.or(Some(if is_map { 4 } else { 2 })),
        _ => options.doublings.or(is_map.then_some(1)),
    };
    let Seeds { slices, floor, warnings } =
        Seeds::gather(model, &space, &varied, &parameters, &options.period, doublings.is_some())?;
    space.floor = floor;
    attractor::admit_populations(&mut space);
    let mut diagrams: Vec<_> = slices.iter().map(|slice| Diagram::new(&space, slice, doublings)).collect();
    let sampler = regions::Sampler::new(model, &space, &varied);
    let samples =
        if parameters.len() == 1 { gaps::probe(&sampler, &mut diagrams[0], doublings) } else { Vec::new() };
    let backdrop = (!space.is_flow()).then(|| Backdrop { model: model.clone(), varied: varied[0].quantity });
    let drawing = Drawing { states: drawn, is_log: options.log, backdrop };
    let mut answer = Bifurcations::new(model, &diagrams[0], &parameters, drawing);
    let mut messages = if parameters.len() == 1 {
        answer.add_branches(&diagrams[0], &sampler, samples);
        answer.describe_diagram(&diagrams[0])
    } else {
        let loci = locus::trace_all(&space, &parameters, &diagrams);
        answer.add_curves(&space, &loci, regions::find(&sampler, &parameters, &loci.curves));
        answer.describe_plane(&loci, &diagrams)
    };
    messages.warnings.splice(..0, warnings);
    if diagrams.iter().any(|diagram| diagram.is_cut_short) {
        let warning = "there was too much to follow, so branches or points may be missing: narrow the range";
        messages.warnings.push(warning.to_owned());
    }
    messages.notes.extend(how_taken(&space, &parameters));
    for list in [&mut messages.notes, &mut messages.warnings] {
        let mut seen = HashSet::new();
        list.retain(|message| seen.insert(message.clone()));
    }
    answer.messages = messages;
    Ok(answer)
}

/// The notes on how the model was taken, without the numbers that change with what is varied.
fn how_taken(space: &StateSpace, parameters: &[Parameter]) -> Vec<String> {
    let changes = |measure: &dyn Fn(&[f64]) -> f64| {
        parameters.iter().any(|own| {
            let [low, high] = [own.low, own.high].map(|value| {
                let mut inputs = space.inputs.clone();
                inputs[own.input] = value;
                measure(&inputs)
            });
            (high - low).abs() > NEGLIGIBLE * high.abs()
        })
    };
    let mut notes = space.notes();
    if space.is_seasonal() && changes(&|inputs| space.rule.step(inputs).1) {
        notes[0] = "The model is taken as a map from season to season, and the length of a season varies. Its states are those at the end of each, just after any events there.".to_owned();
    }
    for law in laws::readable(&space.laws) {
        let lead = format!("{} is conserved.", law.written(&space.names, space.first()).0);
        if changes(&|inputs| dot(&law.weights, &space.rule.initial(inputs).value))
            && let Some(note) = notes.iter_mut().find(|note| note.starts_with(&lead))
        {
            *note = format!(
                "{lead} It is held at its first value, which changes with what is varied, and stability is judged at that total."
            );
        }
    }
    notes
}

fn read(model: &Model, options: &BifurcateOptions) -> Result<Vec<Vary>> {
    if options.vary.is_empty() {
        // A model that cannot be analysed at all should hear of that first.
        crate::rule::EvolutionRule::new(model, &[])?;
        return Err(match suggest_vary(model) {
            Some(vary) => Error::input("say which parameter to vary, and over what range")
                .help(format!("for this model, try `--vary {vary}`")),
            None => Error::input("the model has no parameter to vary")
                .help("name one of its numbers with `param`, and give `--vary NAME=LO:HI`"),
        });
    }
    if options.vary.len() > 2 {
        return Err(Error::input("--vary can be given once for a diagram, or twice for curves in a plane")
            .help("for more, use `verhulst sweep`"));
    }
    let one = |text: &String| {
        let vary = text.contains(':').then(|| Vary::parse(model, text, Some(2))).transpose()?;
        let name = text.split('=').next().unwrap_or_default();
        vary.filter(|vary| vary.low != vary.high).ok_or_else(|| {
            Error::input(format!("--vary {text} is not a range"))
                .help(format!("give two different ends, as in {name}=0.5:4"))
        })
    };
    options.vary.iter().map(one).collect()
}
