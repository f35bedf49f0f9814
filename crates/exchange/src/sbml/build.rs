//! Turns the parts of an SBML model into statements.
//!
//! Each id keeps the meaning that it has in SBML's formulas: a species is a concentration unless it has only
//! substance units. Reactions change amounts, so where a compartment's size varies the state is the amount, and
//! the concentration is an `out`.

use rustc_hash::{FxHashMap, FxHashSet};
use verhulst_model::{Definition, Expr, Name};

use super::document::{Document, Tag};
use super::mathml::{Locals, Reader, content, identifier, number};
use super::symbols::{Class, Symbol, Symbols, participants};
use super::{rates, start};
use crate::draft::{Draft, definition};
use crate::formula::{names_in, not_a_number};
use crate::{Result, unsupported};

/// A concentration that is kept as an amount.
#[derive(Clone)]
pub(super) struct Diluted {
    pub amount: Name,
    pub compartment: Name,
}

pub(super) struct Builder<'a, 'd> {
    pub document: &'a Document<'d>,
    pub symbols: &'a Symbols<'d>,
    pub draft: Draft,
    pub diluted: FxHashMap<Name, Diluted>,
    /// The compartments of the concentrations that have rate rules.
    pub ruled_inside: FxHashSet<Name>,
    /// What the reactions add to each species' amount in unit time.
    fluxes: FxHashMap<&'d str, Expr>,
    /// Ids that have no value, which matters only if they are read.
    valueless: Vec<Symbol<'d>>,
}

pub(super) fn draft(document: &Document<'_>) -> Result<Draft> {
    let (model, symbols) = (document.model, &Symbols::of(document)?);
    let (draft, diluted, ruled_inside, fluxes, valueless) = Default::default();
    let mut builder = Builder { document, symbols, draft, diluted, ruled_inside, fluxes, valueless };
    builder.draft.syntax.comments.extend(model.text("name").or(model.text("id")).map(str::to_owned));
    model.list("listOfFunctionDefinitions").try_for_each(|function| builder.function(function))?;
    model.list("listOfReactions").try_for_each(|reaction| builder.reaction(reaction))?;
    for symbol in &symbols.all {
        match symbol.class {
            Class::Function | Class::Reaction => {}
            Class::Species => builder.species(symbol)?,
            _ => builder.quantity(symbol)?,
        }
    }
    let events = model
        .list("listOfEvents")
        .filter_map(|event| builder.event(event).transpose())
        .collect::<Result<_>>()?;
    builder.check_values()?;
    rates::resolve(&mut builder.draft, &builder.diluted)?;
    builder.reconcile(events)?;

    let mut draft = builder.draft;
    if model.list("listOfConstraints").any(|constraint| constraint.math().is_some()) {
        draft.note("the model's constraints are not checked during a run");
    }
    start::freeze_constants(&mut draft);
    if draft.syntax.equations.is_empty() {
        give_clock(&mut draft, symbols);
    }
    Ok(draft)
}

/// A model needs a state. Where there is none, the constants are all that a run can be for.
fn give_clock(draft: &mut Draft, symbols: &Symbols<'_>) {
    let clock = draft.fresh("clock");
    draft.syntax.inits.push(Definition::new(&clock, Expr::whole(0)));
    draft.syntax.equations.push(Definition::new(&clock, Expr::whole(1)));
    let names = draft.syntax.params.iter().map(|line| line.name.clone());
    draft.constants = names.filter(|name| symbols.get(name).is_some()).collect();
    draft.note("no quantity of this model has a rate of change, so it is given one state, a clock");
}

impl<'d> Builder<'_, 'd> {
    pub fn formula(&mut self, math: Tag<'d>) -> Result<Expr> {
        Reader { draft: &mut self.draft, symbols: self.symbols, locals: &Locals::default() }.formula(math)
    }

    fn function(&mut self, tag: Tag<'d>) -> Result<()> {
        let Some(math) = tag.math() else { return Ok(()) };
        let lambda = content(math)?;
        let (variables, bodies): (Vec<_>, Vec<_>) =
            lambda.children().partition(|child| child.name() == "bvar");
        let ("lambda", &[body]) = (lambda.name(), &bodies[..]) else {
            return Err(lambda.error("a function definition must be a <lambda> with one body"));
        };
        let (mut locals, mut arguments) = (Locals::default(), Vec::new());
        for variable in variables {
            let id = identifier(content(variable)?)?;
            let is_function = self.symbols.get(id).is_some_and(|symbol| symbol.class == Class::Function);
            let name: Name = if is_function { self.draft.fresh(id) } else { id.into() };
            if locals.insert(id, name.clone()).is_some() {
                return Err(variable.error(format!("the argument `{id}` is named twice")));
            }
            arguments.push(name);
        }
        let value = Reader { draft: &mut self.draft, symbols: self.symbols, locals: &locals }.whole(body)?;
        self.draft.syntax.lets.push(Definition { arguments, ..definition(tag.id("id")?, value, tag.span()) });
        Ok(())
    }

    fn reaction(&mut self, tag: Tag<'d>) -> Result<()> {
        let id = tag.id("id")?;
        if tag.flag("fast")? == Some(true) {
            return Err(unsupported(tag.span(), "fast reactions")
                .help("give the reaction large rate constants, and set fast=\"false\""));
        }
        let rate = match tag.child("kineticLaw").and_then(|law| Some((law, law.math()?))) {
            Some((law, math)) => {
                let locals = self.local_parameters(id, law)?;
                Reader { draft: &mut self.draft, symbols: self.symbols, locals: &locals }.formula(math)?
            }
            None => {
                self.draft.note(format!("the reaction `{id}` has no rate law, and is taken not to run"));
                Expr::whole(0)
            }
        };
        self.draft.syntax.lets.push(definition(id, rate, tag.span()));

        for (reference, is_product) in participants(tag) {
            let species = *self.symbols.named_by(reference, "species", Class::Species)?;
            if species.tag.flag("boundaryCondition")? == Some(true) {
                continue;
            }
            if species.assigned.or(species.rate).is_some() || species.tag.flag("constant")? == Some(true) {
                let message =
                    format!("a reaction changes `{}`, which is constant or set by a rule", species.id);
                return Err(reference.error(message).help("such a species needs boundaryCondition=\"true\""));
            }
            let count = self.stoichiometry(reference)?;
            let term = if count.as_number() == Some(1.0) { Expr::name(id) } else { count * Expr::name(id) };
            let flux = match (self.fluxes.remove(species.id), is_product) {
                (Some(flux), true) => flux + term,
                (Some(flux), false) => flux - term,
                (None, true) => term,
                (None, false) => -term,
            };
            self.fluxes.insert(species.id, flux);
        }
        Ok(())
    }

    /// `k` of the reaction `r` becomes the parameter `r_k`.
    fn local_parameters(&mut self, reaction: &str, law: Tag<'d>) -> Result<Locals<'d>> {
        let mut locals = Locals::default();
        for tag in law.list("listOfParameters").chain(law.list("listOfLocalParameters")) {
            let id = tag.id("id")?;
            let name = self.draft.fresh(&format!("{reaction}_{id}"));
            let value = tag.number("value")?.ok_or_else(|| tag.error(format!("`{id}` has no value")))?;
            self.constant(&name, number(value), tag);
            if locals.insert(id, name).is_some() {
                return Err(tag.error(format!("the id `{id}` is used twice")));
            }
        }
        Ok(locals)
    }

    fn stoichiometry(&mut self, reference: Tag<'d>) -> Result<Expr> {
        match (reference.text("id"), reference.child("stoichiometryMath").and_then(Tag::math)) {
            (Some(id), _) => Ok(Expr::name(id)),
            (_, Some(math)) => self.formula(math),
            _ => self.stated_stoichiometry(reference),
        }
    }

    fn stated_stoichiometry(&mut self, reference: Tag<'d>) -> Result<Expr> {
        let stated = reference.number("stoichiometry")?;
        if stated.is_none() && !self.document.is_level_2 {
            self.draft.note(format!(
                "a stoichiometry of `{}` is not given, and is taken as 1",
                reference.id("species")?
            ));
        }
        Ok(number(stated.unwrap_or(1.0)))
    }

    /// A compartment, parameter or stoichiometry.
    fn quantity(&mut self, symbol: &Symbol<'d>) -> Result<()> {
        if let Some(math) = symbol.assigned {
            return self.assigned(symbol, math);
        }
        let start = match (symbol.initial, symbol.class) {
            (Some(math), _) => Some(self.formula(math)?),
            (_, Class::Stoichiometry) => Some(self.stated_stoichiometry(symbol.tag)?),
            (_, Class::Compartment) => symbol.tag.number("size")?.map(number),
            _ => symbol.tag.number("value")?.map(number),
        };
        match start {
            Some(start) if symbol.is_changed() => {
                let rate = symbol.rate.map(|math| self.formula(math)).transpose()?;
                self.state(symbol.id, start, rate, symbol.tag);
            }
            Some(start) => {
                if self.constant(symbol.id, start, symbol.tag) && symbol.initial.is_some() {
                    self.draft.constants.push(symbol.id.into());
                }
            }
            None if symbol.is_changed() => return Err(no_value(symbol)),
            None => self.valueless.push(*symbol),
        }
        Ok(())
    }

    fn assigned(&mut self, symbol: &Symbol<'d>, math: Tag<'d>) -> Result<()> {
        let value = self.formula(math)?;
        self.draft.syntax.outs.push(definition(symbol.id, value, symbol.tag.span()));
        Ok(())
    }

    /// With no rate, only events change it.
    fn state(&mut self, name: &str, start: Expr, rate: Option<Expr>, tag: Tag<'d>) {
        self.draft.syntax.inits.push(definition(name, start, tag.span()));
        self.draft.syntax.equations.extend(rate.map(|rate| definition(name, rate, tag.span())));
    }

    /// Tells whether it became a parameter: NaN cannot be one.
    fn constant(&mut self, name: &str, value: Expr, tag: Tag<'d>) -> bool {
        let is_number = value != not_a_number();
        let list = if is_number { &mut self.draft.syntax.params } else { &mut self.draft.syntax.outs };
        list.push(definition(name, value, tag.span()));
        is_number
    }

    /// The compartment whose size divides a species' amount to give its value, if the value is a concentration.
    fn divisor(&self, species: &Symbol<'d>) -> Result<Option<Symbol<'d>>> {
        let compartment = *self.symbols.named_by(species.tag, "compartment", Class::Compartment)?;
        let has_size =
            compartment.tag.text("size").is_some() || compartment.initial.or(compartment.assigned).is_some();
        let is_point = compartment.tag.number("spatialDimensions")? == Some(0.0)
            && (self.document.is_level_2 || !has_size);
        let is_amount = is_point || species.tag.flag("hasOnlySubstanceUnits")? == Some(true);
        Ok((!is_amount).then_some(compartment))
    }

    fn species(&mut self, symbol: &Symbol<'d>) -> Result<()> {
        let (id, tag, divisor) = (symbol.id, symbol.tag, self.divisor(symbol)?);
        if let Some(math) = symbol.assigned {
            return self.assigned(symbol, math);
        }
        let size = Expr::name(tag.id("compartment")?);
        let is_diluted = symbol.rate.is_none() && divisor.is_some_and(|compartment| compartment.is_changed());
        let keeps_amount = is_diluted || divisor.is_none();
        let (given, is_amount) =
            match (symbol.initial, tag.number("initialAmount")?, tag.number("initialConcentration")?) {
                (Some(math), ..) => (self.formula(math)?, divisor.is_none()),
                (_, Some(amount), None) => (number(amount), true),
                (_, None, Some(concentration)) => (number(concentration), false),
                (_, None, None) => return Err(no_value(symbol)),
                _ => {
                    return Err(
                        tag.error(format!("`{id}` has both an initial amount and an initial concentration"))
                    );
                }
            };
        let start = match (is_amount, keeps_amount) {
            _ if given.as_number() == Some(0.0) => given,
            (true, false) => given / size.clone(),
            (false, true) => given * size.clone(),
            _ => given,
        };

        self.ruled_inside
            .extend(divisor.filter(|_| symbol.rate.is_some()).map(|compartment| compartment.id.into()));
        let mut name: Name = id.into();
        if is_diluted {
            name = self.draft.fresh(&format!("{id}_amount"));
            self.draft.syntax.outs.push(definition(id, Expr::name(&name) / size.clone(), tag.span()));
            self.diluted.insert(
                id.into(),
                Diluted { amount: name.clone(), compartment: tag.id("compartment")?.into() },
            );
        }
        let rate = match symbol.rate {
            Some(math) => Some(self.formula(math)?),
            None => self.converted_flux(symbol)?.map(|flux| if keeps_amount { flux } else { flux / size }),
        };
        if rate.is_some() || symbol.jumps {
            self.state(&name, start, rate, tag);
        } else if self.constant(&name, start, tag) {
            self.draft.constants.push(name);
        }
        Ok(())
    }

    fn converted_flux(&mut self, species: &Symbol<'d>) -> Result<Option<Expr>> {
        let Some(flux) = self.fluxes.remove(species.id) else { return Ok(None) };
        let holder =
            [species.tag, self.document.model].into_iter().find(|tag| tag.text("conversionFactor").is_some());
        Ok(Some(match holder {
            Some(tag) => {
                Expr::name(self.symbols.named_by(tag, "conversionFactor", Class::Parameter)?.id) * flux
            }
            None => flux,
        }))
    }

    /// Simulators agree that a compartment with no size has size 1. They do not agree on a parameter.
    fn check_values(&mut self) -> Result<()> {
        let syntax = &mut self.draft.syntax;
        let reads = |line: &Definition| {
            names_in(&line.value)
                .into_iter()
                .filter(|name| !line.arguments.contains(name))
                .collect::<Vec<_>>()
        };
        let mut read: FxHashSet<Name> = syntax.definitions().flat_map(reads).collect();
        for event in &syntax.events {
            if let verhulst_model::Trigger::When(condition) = &event.trigger {
                read.extend(names_in(condition));
            }
        }
        for symbol in std::mem::take(&mut self.valueless).iter().filter(|symbol| read.contains(symbol.id)) {
            if symbol.class != Class::Compartment {
                return Err(no_value(symbol));
            }
            self.constant(symbol.id, Expr::whole(1), symbol.tag);
            self.draft.note(format!("the compartment `{}` has no size, which is taken as 1", symbol.id));
        }
        Ok(())
    }
}

fn no_value(symbol: &Symbol<'_>) -> verhulst_model::Diagnostic {
    symbol
        .tag
        .error(format!("`{}` has no value to start from", symbol.id))
        .help("give it one, or an initial assignment")
}
