//! Moves the runs of a flow between the systems that they follow.
//!
//! A run begins in the model's own system. One that slides along switches ([`sliding`](super::sliding)), or has a
//! population in logarithms ([`depth`](super::depth)), follows a variant of it, which is compiled when first needed.
//! Each variant has a block of lanes of its own, so such runs still step together. A lane pauses wherever its regime may
//! have changed, and is then reviewed here. Between calls, every run is back in the first block.

use std::cell::RefCell;
use std::iter::zip;
use std::sync::OnceLock;

use super::depth::{self, Depths, ENDANGERED};
use super::flow::{FlowLanes, FlowProgram};
use super::lane::Pause;
use super::segment::{Observer, Segment};
use super::settings::Settings;
use super::sliding::{self, Sliding, Surface};
use crate::{Evaluator, Function, System, Troughs};

/// A time this small a part of the time so far is an instant: a thousand times what a step can resolve.
const INSTANT: f64 = 1e-12;
/// Each further switch that is slid along compiles another system. Past this many, the run ends in chatter.
const MOST_SLIDES: usize = 128;

pub(super) struct RegimePrograms {
    home: FlowProgram,
    is_carried: bool,
    /// With the system as it was before its corners became switches too.
    surfaces: Option<(System, Vec<Surface>)>,
    first: Link,
}

/// A list that only grows, so that threads can share its items.
type Link = OnceLock<Box<SlidePrograms>>;

/// For one set of switches that are slid along.
struct SlidePrograms {
    slides: Vec<usize>,
    sliding: Option<Sliding>,
    /// In plain numbers, and carried.
    variants: [OnceLock<Variant>; 2],
    next: Link,
}

struct Variant {
    system: System,
    program: FlowProgram,
    outputs: Function,
    /// As in [`Carried`](crate::logarithms::Carried).
    rates: Function,
    series: Vec<usize>,
}

impl RegimePrograms {
    pub fn new(system: &mut System, settings: &Settings) -> Self {
        let is_adaptive = settings.method.fixed_step().is_none();
        let surfaces = Some(sliding::surfaces(system)).filter(|found| is_adaptive && !found.is_empty());
        let surfaces = surfaces.map(|surfaces| (system.clone(), surfaces));
        let home = FlowProgram::new(system, settings, surfaces.is_some());
        Self { home, is_carried: depth::is_carried(system, is_adaptive), surfaces, first: Link::new() }
    }

    fn sliding(&self, slides: &[usize]) -> &SlidePrograms {
        let compile = || {
            let sliding =
                |(system, surfaces): &(System, Vec<_>)| Sliding::new(system.clone(), surfaces, slides);
            let sliding = self.surfaces.as_ref().map(sliding);
            Box::new(SlidePrograms {
                slides: slides.to_vec(),
                sliding,
                variants: Default::default(),
                next: Link::new(),
            })
        };
        let mut found = self.first.get_or_init(compile);
        while found.slides != slides {
            found = found.next.get_or_init(compile);
        }
        found
    }

    fn variant(&self, system: &System, settings: &Settings, slides: &[usize], is_carried: bool) -> &Variant {
        let programs = self.sliding(slides);
        programs.variants[usize::from(is_carried)].get_or_init(|| {
            let system = programs.sliding.as_ref().map_or(system, |sliding| &sliding.system);
            let (mut system, series, rates) = match is_carried.then(|| system.carried()) {
                Some(carried) => (carried.system, carried.series, carried.rates),
                None => (system.clone(), (0..system.first_guard()).collect(), Vec::new()),
            };
            let outputs = system.outputs.iter().map(|output| output.1).collect();
            let mut graph = system.graph.clone();
            let [outputs, rates] =
                [outputs, rates].map(|nodes| Function::new(&mut graph, &system.arguments(), &nodes));
            Variant { program: FlowProgram::new(&mut system, settings, true), system, outputs, rates, series }
        })
    }
}

/// What a run has beside its lane.
#[derive(Clone, Default)]
struct Regime<'a> {
    slides: Vec<usize>,
    depths: Option<Depths<'a>>,
    /// States that turned out to reach zero, and so are no populations.
    signed: Vec<usize>,
    first_slide: Option<f64>,
}

impl Regime<'_> {
    fn is_plain(&self) -> bool {
        self.slides.is_empty() && self.depths.is_none()
    }
}

struct Block<'a> {
    variant: &'a Variant,
    flow: FlowLanes<'a>,
}

pub(super) struct Regimes<'a> {
    system: &'a System,
    settings: &'a Settings,
    programs: &'a RegimePrograms,
    /// It has every run's time and plain states.
    pub home: FlowLanes<'a>,
    regimes: Vec<Regime<'a>>,
    blocks: Vec<Block<'a>>,
    evaluators: Vec<(&'a Function, Evaluator)>,
    /// Whether the runs have just begun, and so are yet to be reviewed.
    is_fresh: bool,
}

impl<'a> Regimes<'a> {
    pub fn new(
        system: &'a System,
        settings: &'a Settings,
        programs: &'a RegimePrograms,
        lanes: usize,
    ) -> Self {
        Self {
            system,
            settings,
            programs,
            home: FlowLanes::new(system, settings, &programs.home, lanes),
            regimes: Vec::new(),
            blocks: Vec::new(),
            evaluators: Vec::new(),
            is_fresh: true,
        }
    }

    /// A restart keeps the populations that are logarithms, and what is known of their troughs.
    pub fn begin(&mut self, time: f64, used: usize, is_start: bool) {
        if is_start {
            self.regimes.clear();
            self.regimes.resize(used, Regime::default());
        }
        self.regimes.iter_mut().for_each(|regime| regime.slides.clear());
        self.home.begin(time, used, is_start);
        self.is_fresh = true;
    }

    pub fn advance(&mut self, to: &dyn Fn(usize) -> f64, observer: Option<&mut Observer<'_>>) {
        let mut observer = observer.filter(|_| self.system.time_runs());
        let is_fresh = std::mem::take(&mut self.is_fresh);
        for run in 0..self.regimes.len() {
            let lane = &mut self.home.lanes[run];
            lane.end = to(run);
            lane.stop = lane.time;
            let is_endangered = |state| (f64::MIN_POSITIVE..ENDANGERED).contains(&self.state(run, state));
            match (0..self.system.shown).find(|&state| is_fresh && is_endangered(state)) {
                Some(state) => self.review(run, Pause::Sinking(state)),
                None if is_fresh && self.programs.surfaces.is_some() => self.review(run, Pause::Review),
                None if self.regimes[run].is_plain() => self.home.resume(run, false),
                None => self.place(run, false),
            }
        }
        loop {
            self.home.step_until_paused(observer.as_deref_mut());
            if let Some((run, pause)) = self.home.take_paused() {
                self.review(run, pause);
            } else if !self.step_blocks(observer.as_deref_mut()) {
                return;
            }
        }
    }

    /// Steps the first block that has work until it has none, and says whether there was one.
    fn step_blocks(&mut self, mut observer: Option<&mut Observer<'_>>) -> bool {
        let Some(number) = self.blocks.iter().position(|block| block.flow.has_guests()) else { return false };
        while self.blocks[number].flow.has_guests() {
            self.step_block(number, observer.as_deref_mut());
            while let Some((run, mut lane, stored)) = self.blocks[number].flow.take_idle() {
                let pause = lane.pause.take();
                self.home.lanes[run] = lane;
                self.store(run, stored);
                pause.into_iter().for_each(|pause| self.review(run, pause));
            }
        }
        true
    }

    fn step_block(&mut self, number: usize, observer: Option<&mut Observer<'_>>) {
        let Some(observer) = observer else { return self.blocks[number].flow.step_until_paused(None) };
        let variant = self.blocks[number].variant;
        let inputs: Vec<Vec<f64>> = (0..self.regimes.len()).map(|run| self.inputs(run)).collect();
        let place = self.evaluator(&variant.outputs);
        let evaluator = RefCell::new(&mut self.evaluators[place].1);
        let mut addresses = Vec::new();
        self.blocks[number].flow.step_until_paused(Some(&mut |run: usize, own: &Segment<'_>| {
            let outputs = |time: f64| {
                let states = (0..variant.system.states.len()).map(|state| own.value(state, time));
                let point = [time].into_iter().chain(states).chain(inputs[run].iter().copied());
                evaluator.borrow_mut().call(point).to_vec()
            };
            addresses.clear();
            addresses.extend(
                variant.series.iter().flat_map(|series| &own.addresses[series * own.terms..][..own.terms]),
            );
            observer(run, &Segment { addresses: &addresses, outputs: Some(&outputs), ..*own });
        }));
    }

    fn state(&self, run: usize, state: usize) -> f64 {
        self.home.machine.get(self.system.states[state].variable, run)
    }

    fn states(&self, run: usize) -> Vec<f64> {
        (0..self.system.states.len()).map(|state| self.state(run, state)).collect()
    }

    fn inputs(&self, run: usize) -> Vec<f64> {
        self.system.inputs.iter().map(|input| self.home.machine.get(input.variable, run)).collect()
    }

    /// A run's states in the system that it follows.
    fn stored(&self, run: usize) -> Vec<f64> {
        self.regimes[run].depths.as_ref().map_or_else(|| self.states(run), |depths| depths.stored.clone())
    }

    fn store(&mut self, run: usize, mut stored: Vec<f64>) {
        if let Some(depths) = &mut self.regimes[run].depths {
            depths.stored = stored;
            stored = depths.visible();
        }
        self.home.set_states(run, &stored);
    }

    fn variant(&self, run: usize, is_carried: bool) -> &'a Variant {
        self.programs.variant(self.system, self.settings, &self.regimes[run].slides, is_carried)
    }

    fn evaluator(&mut self, function: &'a Function) -> usize {
        self.evaluators.iter().position(|known| std::ptr::eq(known.0, function)).unwrap_or_else(|| {
            self.evaluators.push((function, function.evaluator_on(self.settings.path, 1)));
            self.evaluators.len() - 1
        })
    }

    fn evaluate(&mut self, function: &'a Function, run: usize, states: Vec<f64>) -> &[f64] {
        let point = [vec![self.home.lanes[run].model_time()], states, self.inputs(run)].concat();
        let place = self.evaluator(function);
        self.evaluators[place].1.at(&point)
    }

    /// Settles which system a paused run follows, and sets it going there.
    fn review(&mut self, run: usize, pause: Pause) {
        let lane = &mut self.home.lanes[run];
        if lane.failure.is_some() {
            return;
        }
        let instant = INSTANT * lane.time.abs().max(lane.step.max(INSTANT * (lane.end - lane.time)));
        let begins = match pause {
            Pause::Sinking(state) if !self.programs.is_carried => {
                lane.troughs.lose(state, lane.model_time());
                false
            }
            Pause::Sinking(_) | Pause::Jump => self.regimes[run].depths.is_none(),
            Pause::Review => false,
        };
        self.review_slides(run, instant);
        if begins {
            self.regimes[run].depths = Some(Depths::new(&self.variant(run, true).system, &self.states(run)));
        }
        if let Some(mut depths) = self.regimes[run].depths.take() {
            let rates = self.evaluate(&self.variant(run, true).rates, run, depths.stored.clone()).to_vec();
            let lane = &mut self.home.lanes[run];
            let signed = &mut self.regimes[run].signed;
            if depths.review(rates.as_chunks().0, (lane.time, instant), signed, &mut lane.troughs) {
                lane.step = instant;
            }
            self.home.set_states(run, &depths.visible());
            self.regimes[run].depths = Some(depths).filter(|it| it.has_logarithms() || pause == Pause::Jump);
        }
        self.place(run, pause == Pause::Jump);
    }

    /// Leaves and joins switches one at a time, since each changes the flow that the others see.
    fn review_slides(&mut self, run: usize, instant: f64) {
        let programs = self.programs;
        let Some((_, surfaces)) = &programs.surfaces else { return };
        for _ in 0..2 * surfaces.len() {
            let Some(sliding) = &programs.sliding(&self.regimes[run].slides).sliding else { return };
            let contacts = self.evaluate(&sliding.contacts, run, self.states(run)).as_chunks().0;
            let holds: Vec<bool> = contacts.iter().map(|contact| sliding::slides(contact, instant)).collect();
            let Regime { slides, first_slide, .. } = &mut self.regimes[run];
            if let Some(over) = slides.iter().position(|&slide| !holds[slide]) {
                slides.remove(over);
                continue;
            }
            let new = (0..holds.len()).find(|number| holds[*number] && !slides.contains(number));
            let Some(new) = new.filter(|_| slides.len() < MOST_SLIDES) else { return };
            slides.insert(slides.partition_point(|&slide| slide < new), new);
            first_slide.get_or_insert(self.home.lanes[run].model_time());
            let before = self.states(run);
            let after = self.evaluate(sliding.projection(surfaces, new), run, before.clone()).to_vec();
            for (state, (_, value)) in zip(before, after).enumerate().filter(|(_, (old, new))| old != new) {
                self.set_state(run, state, value);
            }
        }
    }

    /// Sets a run going in the block of its regime. `fires` says that a `when` is still to be fired there.
    fn place(&mut self, run: usize, fires: bool) {
        let mut flow = &mut self.home;
        if !self.regimes[run].is_plain() && flow.lanes[run].failure.is_none() {
            let variant = self.variant(run, self.regimes[run].depths.is_some());
            let number = self.blocks.iter().position(|block| std::ptr::eq(block.variant, variant));
            let number = number.unwrap_or_else(|| {
                self.blocks
                    .push(Block { variant, flow: self.home.beside(&variant.system, &variant.program) });
                self.blocks.len() - 1
            });
            let stored = self.stored(run);
            let inputs = self.inputs(run);
            flow = &mut self.blocks[number].flow;
            flow.receive(run, std::mem::take(&mut self.home.lanes[run]), &stored, &inputs);
        }
        if !fires {
            flow.look(run);
        }
        flow.resume(run, fires);
    }

    pub fn set_state(&mut self, run: usize, state: usize, value: f64) {
        self.home.machine.set(self.system.states[state].variable, run, value);
        let depths = self.regimes.get_mut(run).and_then(|regime| regime.depths.as_mut());
        if let Some(lost) = depths.and_then(|depths| depths.set(state, value)) {
            let lane = &mut self.home.lanes[run];
            lane.troughs.lose(lost, lane.time);
        }
    }

    pub fn outputs(&mut self, run: usize) -> &[f64] {
        let variant = self.variant(run, self.regimes[run].depths.is_some());
        self.evaluate(&variant.outputs, run, self.stored(run))
    }

    pub fn is_plain(&self, run: usize) -> bool {
        self.regimes[run].is_plain()
    }

    pub fn logarithm(&self, run: usize, state: usize) -> Option<f64> {
        self.regimes[run].depths.as_ref()?.logarithm(state)
    }

    pub fn troughs(&self, run: usize) -> Troughs {
        self.home.lanes[run].troughs
    }

    pub fn first_slide(&self, run: usize) -> Option<f64> {
        self.regimes[run].first_slide
    }
}
