//! SBML's events as `when` events.
//!
//! A `when` fires as its condition turns true, never at the start, and events of one instant go in the order
//! written, each seeing what the last left. SBML can ask for more, which helper states provide:
//!
//! - A trigger that may fire at time 0 also waits for `started`, which a jump sets at that time.
//! - An event that keeps its values from the moment of triggering, while another may change what they read, first
//!   stores them, and assigns them in a second step of the same instant.

use rustc_hash::{FxHashMap, FxHashSet};
use verhulst_model::{Definition, Diagnostic, Event, Expr, ExprKind, Name, Relation, Span, Trigger};

use super::build::SbmlBuilder;
use super::document::Tag;
use crate::draft::{ModelDraft, definition, shown};
use crate::error::{Result, unsupported};
use crate::formula::{compare, names_in, reachable, truth};

/// Each pair of events is compared.
const EVENTS: usize = 2_000;

/// A period so long that an `every` fires only at its first time.
const ONCE: f64 = 1e300;

/// Stands for the time among the names that a formula reads.
const TIME: &str = "time()";

/// SBML's `useValuesFromTriggerTime`, `persistent`, `initialValue` and `priority`.
pub(super) struct EventFlags {
    keeps_values: bool,
    is_persistent: bool,
    may_fire_at_start: bool,
    priority: Option<f64>,
}

impl<'d> SbmlBuilder<'_, 'd> {
    /// Adds the event as it is written. [`Self::reconcile`] finishes it.
    pub fn event(&mut self, tag: Tag<'d>) -> Result<Option<EventFlags>> {
        let (Some(trigger), Some(math)) = (tag.child("trigger"), tag.math_of("trigger")) else {
            return Ok(None);
        };
        let literal = |math: Tag<'d>| {
            let priority = self.formula(math)?.as_number();
            priority.ok_or_else(|| math.unsupported("event priorities that are formulas"))
        };
        let priority = tag.math_of("priority").map(literal).transpose()?;
        if tag.math_of("delay").is_some() {
            return Err(tag.unsupported("events with a delay"));
        }
        let mut jumps = Vec::new();
        for assignment in tag.list("listOfEventAssignments") {
            if let Some(math) = assignment.math() {
                jumps.push(definition(assignment.id("variable")?, self.formula(math)?, assignment.span()));
            }
        }
        if jumps.is_empty() {
            return Ok(None);
        }
        let condition = truth(self.formula(math)?);
        self.draft.syntax.events.push(Event {
            trigger: Trigger::When(condition),
            jumps,
            stops: false,
            span: tag.span(),
        });
        Ok(Some(EventFlags {
            keeps_values: tag.flag("useValuesFromTriggerTime")?.unwrap_or(true),
            is_persistent: trigger.flag("persistent")?.unwrap_or(true),
            may_fire_at_start: trigger.flag("initialValue")? == Some(false),
            priority,
        }))
    }

    pub fn reconcile(&mut self, flags: Vec<EventFlags>) -> Result<()> {
        if flags.len() > EVENTS {
            let message = format!("this model has more than {EVENTS} events");
            return Err(Diagnostic::new(Span::default(), message));
        }
        let reads = Reads::of(&self.draft);
        let mut plans = Vec::new();
        for (event, flags) in std::mem::take(&mut self.draft.syntax.events).into_iter().zip(flags) {
            plans.push(self.plan(event, flags, &reads)?);
        }
        let priority = |plan: &EventPlan| plan.flags.priority.unwrap_or(f64::MIN);
        plans.sort_by(|a, b| priority(b).total_cmp(&priority(a)));
        let must_store = check_simultaneous(&plans, &mut self.draft)?;

        let needs_start =
            |plan: &EventPlan| plan.flags.may_fire_at_start && plan.time.is_none_or(|time| time <= 0.0);
        let started = plans.iter().any(needs_start).then(|| mark_start(&mut self.draft));
        let mut assignments = Vec::new();
        for mut plan in plans {
            if let Some(started) = started.as_ref().filter(|_| needs_start(&plan)) {
                plan.condition = ExprKind::And(vec![is_set(started), plan.condition]).into();
            }
            // All take the second step if any must, so that they keep their order.
            if must_store {
                store(&mut plan, &mut self.draft);
            }
            for jump in &mut plan.jumps {
                if let Some(diluted) = self.diluted.get(&jump.name) {
                    let amount = jump.value.clone() * Expr::name(&diluted.compartment);
                    *jump = definition(&diluted.amount, amount, jump.span);
                }
            }
            let EventPlan { condition, jumps, span, .. } = plan;
            assignments.push(Event { trigger: Trigger::When(condition), jumps, stops: false, span });
        }
        self.draft.syntax.events.append(&mut assignments);
        Ok(())
    }

    fn plan(&mut self, event: Event, flags: EventFlags, reads: &Reads) -> Result<EventPlan> {
        let Event { trigger: Trigger::When(mut condition), jumps, span, .. } = event else {
            unreachable!("see `event`")
        };
        let time = threshold(&mut condition, reads);
        let mut has_equality = false;
        condition.walk(&mut |part| {
            has_equality |= matches!(part.kind, ExprKind::Compare(Relation::Equal, ..)) && reads.flows(part);
        });
        if has_equality {
            return Err(unsupported(span, "a trigger that tests a flowing quantity for equality")
                .help("a run passes through an equality without stopping on it: use <geq/> or <leq/>"));
        }
        let stored_as = |jump: &Definition| {
            self.diluted.get(&jump.name).map_or(&jump.name, |diluted| &diluted.amount).clone()
        };
        let sets: FxHashSet<Name> = jumps.iter().map(stored_as).collect();
        // A jump in a size makes the concentrations jump, which only those that are kept as amounts do.
        let set_inside =
            jumps.iter().filter_map(|jump| self.diluted.get(&jump.name)).map(|diluted| &diluted.compartment);
        if set_inside.chain(&self.ruled_inside).any(|size| !reads.all([&Expr::name(size)]).is_disjoint(&sets))
        {
            let feature =
                "an event that resizes a compartment in which it, or a rate rule, sets a concentration";
            return Err(unsupported(span, feature));
        }
        let watches = reads.all([&condition]);
        let uses = reads.all(jumps.iter().map(|jump| &jump.value));
        self.draft.spend(watches.len() + uses.len(), span)?;
        Ok(EventPlan { condition, jumps, span, flags, time, sets, watches, uses })
    }
}

struct EventPlan {
    condition: Expr,
    jumps: Vec<Definition>,
    span: Span,
    flags: EventFlags,
    /// When it fires, if that is a plain number.
    time: Option<f64>,
    sets: FxHashSet<Name>,
    /// What its trigger reads, and what its assignments read.
    watches: FxHashSet<Name>,
    uses: FxHashSet<Name>,
}

/// What each formula reads.
struct Reads {
    direct: FxHashMap<Name, Vec<Name>>,
    flowing: FxHashSet<Name>,
}

fn names_and_time(expr: &Expr) -> Vec<Name> {
    let mut names = names_in(expr);
    expr.walk(&mut |part| names.extend((part.kind == ExprKind::Time).then(|| TIME.into())));
    names
}

impl Reads {
    fn of(draft: &ModelDraft) -> Self {
        let own = |line: &Definition| {
            let mut names = names_and_time(&line.value);
            names.retain(|name| !line.arguments.contains(name));
            (line.name.clone(), names)
        };
        let flowing =
            draft.syntax.equations.iter().map(|line| line.name.clone()).chain([TIME.into()]).collect();
        Self { direct: draft.syntax.lets.iter().chain(&draft.syntax.outs).map(own).collect(), flowing }
    }

    fn all<'e>(&self, formulas: impl IntoIterator<Item = &'e Expr>) -> FxHashSet<Name> {
        reachable(formulas.into_iter().flat_map(names_and_time).collect(), &self.direct)
    }

    fn flows(&self, expr: &Expr) -> bool {
        !self.all([expr]).is_disjoint(&self.flowing)
    }
}

/// The `c` of `time >= c`. Since time only rises, `time == c` is rewritten as that.
fn threshold(condition: &mut Expr, reads: &Reads) -> Option<f64> {
    let ExprKind::Compare(comparison, a, b) = &mut condition.kind else { return None };
    if *comparison == Relation::Equal && b.kind == ExprKind::Time {
        std::mem::swap(a, b);
    }
    let is_fixed = |time: &Expr| time.as_number().map_or_else(|| !reads.flows(time), |time| time >= 0.0);
    if *comparison == Relation::Equal && a.kind == ExprKind::Time && is_fixed(b) {
        *comparison = Relation::GreaterEqual;
    }
    let is_rising =
        a.kind == ExprKind::Time && matches!(comparison, Relation::Greater | Relation::GreaterEqual);
    b.as_number().filter(|_| is_rising)
}

/// Looks at the events that could share an instant. Tells whether values must be stored.
fn check_simultaneous(plans: &[EventPlan], draft: &mut ModelDraft) -> Result<bool> {
    let mut must_store = false;
    for (place, plan) in plans.iter().enumerate() {
        let may_coincide = |&(other_place, other): &(usize, &EventPlan)| {
            other_place != place && plan.time.zip(other.time).is_none_or(|(a, b)| a == b)
        };
        let others = || plans.iter().enumerate().filter(may_coincide).map(|(_, other)| other);
        must_store |= plan.flags.keeps_values && others().any(|other| !other.sets.is_disjoint(&plan.uses));
        let setters = others().filter(|other| !other.sets.is_disjoint(&plan.watches)).count();
        if setters > 0 && !plan.flags.is_persistent {
            let feature = "an event that is not persistent, and that another event may cancel";
            return Err(unsupported(plan.span, feature));
        }
        if setters > 0 && plan.flags.priority.is_some() && plans.len() > 2 {
            return Err(unsupported(plan.span, "priorities among events that set one another off"));
        }
        if setters + usize::from(!plan.sets.is_disjoint(&plan.watches)) > 1 {
            draft.note("if events fire at one instant, triggers are tested after all of them, where SBML tests after each");
        }
    }
    Ok(must_store)
}

fn helper_state(draft: &mut ModelDraft, wish: &str) -> Name {
    let name = draft.fresh(wish);
    draft.syntax.inits.push(Definition::new(&name, Expr::whole(0)));
    name
}

fn is_set(flag: &Name) -> Expr {
    compare(Relation::Greater, Expr::name(flag), Expr::whole(0))
}

fn mark_start(draft: &mut ModelDraft) -> Name {
    let started = helper_state(draft, "started");
    let once = Trigger::Every { period: Expr::number(ONCE), first: Some(Expr::whole(0)) };
    let jumps = vec![Definition::new(&started, Expr::whole(1))];
    draft.syntax.events.push(Event { trigger: once, jumps, stops: false, span: Span::default() });
    started
}

/// Adds the event that stores the values, and leaves in the plan the one that assigns them.
fn store(plan: &mut EventPlan, draft: &mut ModelDraft) {
    let due = helper_state(draft, "due");
    let mut jumps = Vec::new();
    let is_stored = |jump: &&mut Definition| plan.flags.keeps_values && jump.value.as_number().is_none();
    for jump in plan.jumps.iter_mut().filter(is_stored) {
        let kept = helper_state(draft, &format!("{}_next", shown(&jump.name)));
        jumps.push(definition(&kept, std::mem::replace(&mut jump.value, Expr::name(&kept)), jump.span));
    }
    jumps.push(Definition::new(&due, Expr::whole(1)));
    plan.jumps.push(Definition::new(&due, Expr::whole(0)));
    let trigger = Trigger::When(std::mem::replace(&mut plan.condition, is_set(&due)));
    draft.syntax.events.push(Event { trigger, jumps, stops: false, span: plan.span });
}
