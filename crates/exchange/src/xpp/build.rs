//! Turns the statements of an `.ode` file into ours.

use rustc_hash::{FxHashMap, FxHashSet};
use verhulst_model::{Definition, Diagnostic, Equations, Expr, Name, Source, Span};

use super::expression::Context;
use super::lines::Line;
use super::options::Options;
use super::scope::{Role, Scope};
use super::statement::Statement;
use crate::draft::{Draft, definition};
use crate::formula::names_in;
use crate::{Result, unsupported};

type Statements<'a> = [(&'a Line, Statement<'a>)];

pub(super) fn draft(statements: &Statements<'_>, source: &Source) -> Result<Draft> {
    let scope = &Scope::of(statements)?;
    let (draft, networks, sizes, function_reads) = Default::default();
    let (mut context, mut options) =
        (Context { scope, draft, networks, sizes, function_reads }, Options::new());

    // A formula may use a network before its line, and a network a table.
    for (line, statement) in statements {
        match statement {
            Statement::Option { name, value } => options.set(line, name, value, &mut context.draft)?,
            Statement::Table { name, rest } => context.table(line, name, rest)?,
            _ => {}
        }
    }
    for (line, statement) in statements {
        if let Statement::Special { name, formula } = statement {
            context.network(line, name, formula)?;
        }
    }
    let is_update =
        |(_, statement): &(_, Statement<'_>)| matches!(statement, Statement::Equation { is_map: true, .. });
    let is_map = options.is_discrete || statements.iter().any(is_update);
    context.draft.syntax.form = if is_map { Equations::Updates } else { Equations::Derivatives };
    context.draft.syntax.time = Some(options.time(is_map)?);

    context.definitions(statements)?;
    if context.draft.syntax.equations.is_empty() {
        return Err(Diagnostic::new(Span::default(), format!("{} has no equations", source.name))
            .help("write `x'=...` or `dx/dt=...` for a flow, or `x(t+1)=...` for a map"));
    }
    context.check_order(is_map)?;
    context.initial_values(statements)?;
    for (line, statement) in statements {
        if let Statement::Global(text) = statement {
            context.global(line, text, options.start)?;
        }
    }
    if let Some(event) = context.draft.syntax.events.first().filter(|_| is_map) {
        return Err(unsupported(event.span, "`global` in a map").help("write the jump with if()then()else()"));
    }
    context.outputs(statements)?;
    context.recast_parameters()?;
    Ok(context.draft)
}

impl Context<'_> {
    fn definitions(&mut self, statements: &Statements<'_>) -> Result<()> {
        for (line, statement) in statements {
            let mut read = |name, formula| {
                Ok::<_, Diagnostic>(definition(name, self.formula(line, formula, &[])?, line.span))
            };
            match statement {
                Statement::Equation { name, formula, .. } => {
                    let equation = read(name, formula)?;
                    self.draft.syntax.equations.push(equation);
                }
                Statement::Fixed { name, formula } => {
                    let fixed = read(name, formula)?;
                    self.draft.syntax.lets.push(fixed);
                }
                Statement::Derived { name, formula } => {
                    let derived = read(name, formula)?;
                    self.draft.syntax.params.push(derived);
                }
                Statement::Parameter { name, value } => {
                    self.draft.syntax.params.push(definition(name, value.clone(), line.span));
                }
                Statement::Function { name, arguments, formula } => {
                    self.function(line, name, arguments, formula)?
                }
                Statement::Aside(note) => self.draft.note(*note),
                _ => {}
            }
        }
        for function in self.draft.syntax.lets.iter().filter(|line| !line.arguments.is_empty()) {
            let reads =
                names_in(&function.value).into_iter().filter(|name| !function.arguments.contains(name));
            self.function_reads.insert(function.name.clone(), reads.collect());
        }
        Ok(())
    }

    fn function(&mut self, line: &Line, name: &str, arguments: &[&str], formula: &str) -> Result<()> {
        let distinct: FxHashSet<_> = arguments.iter().map(|argument| argument.to_ascii_lowercase()).collect();
        if distinct.len() < arguments.len() || arguments.len() > 20 {
            return Err(line.error(format!("`{name}` must have distinct arguments, and at most 20")));
        }
        // `shift` can reach a name that an argument hides.
        let may_be_reached = formula.to_ascii_lowercase().contains("shift");
        let spell =
            |argument: &&str| if may_be_reached { self.draft.fresh(argument) } else { (*argument).into() };
        let arguments: Vec<Name> = arguments.iter().map(spell).collect();
        let value = self.formula(line, formula, &arguments)?;
        self.draft.syntax.lets.push(Definition { arguments, ..definition(name, value, line.span) });
        Ok(())
    }

    /// XPPAUT works out fixed quantities from the top, so one that is read early has its previous value.
    /// In a flow that is an error of the order of the step. In a map it changes the model.
    fn check_order(&mut self, is_map: bool) -> Result<()> {
        let fixed = |name: &Name| self.scope.get(name).filter(|entry| entry.role == Role::Fixed);
        let (mut first, mut work) = (None, 0);
        for line in &self.draft.syntax.lets {
            let Some(own) = fixed(&line.name) else { continue };
            let reads = [names_in(&line.value), self.read_in_functions(&line.value)].concat();
            work += reads.len();
            first = reads
                .iter()
                .filter_map(fixed)
                .find(|read| read.place > own.place)
                .map(|read| (own, read, line.span));
            if first.is_some() || work > crate::draft::TERMS {
                break;
            }
        }
        self.draft.spend(work, Span::default())?;
        let Some((own, read, span)) = first else { return Ok(()) };
        let (own, read) = (&own.name, &read.name);
        if is_map {
            return Err(unsupported(
                span,
                &format!("a fixed quantity that is read before its line (`{read}`)"),
            )
            .help(format!(
                "move `{read}` above `{own}`, or make it a variable if you mean its previous value"
            )));
        }
        self.draft.note(format!(
            "`{own}` reads `{read}` before its line: the present value is used, where XPPAUT uses one from its last evaluation"
        ));
        Ok(())
    }

    /// The last value given counts, and the default is 0.
    fn initial_values(&mut self, statements: &Statements<'_>) -> Result<()> {
        let mut given = FxHashMap::default();
        for (line, statement) in statements {
            let (name, value) = match statement {
                Statement::Init { name, value } => (name, value.clone()),
                Statement::Start { name, formula } => {
                    let value = self.formula(line, formula, &[])?;
                    if value.as_number().is_none() && !line.is_unrolled {
                        self.draft.note(format!(
                            "`{name}(0)` is a formula, and is worked out as XPPAUT's manual says; XPPAUT itself reads only its leading number"
                        ));
                    }
                    (name, value)
                }
                _ => continue,
            };
            let name = self.scope.state(name, line)?;
            given.insert(name, definition(name, value, line.span));
        }
        let syntax = &mut self.draft.syntax;
        let start = |line: &Definition| {
            given.remove(&line.name).unwrap_or_else(|| definition(&line.name, Expr::whole(0), line.span))
        };
        syntax.inits = syntax.equations.iter().map(start).collect();
        Ok(())
    }

    /// An `aux` may share the name of something else. `aux x=x` of a fixed quantity shows that quantity.
    fn outputs(&mut self, statements: &Statements<'_>) -> Result<()> {
        let (mut used, mut shown) = (FxHashSet::default(), FxHashMap::default());
        for (line, statement) in statements {
            let Statement::Aux { name, formula } = statement else { continue };
            let (value, twin) = (self.formula(line, formula, &[])?, self.scope.get(name));
            let is_first = used.insert(name.to_ascii_lowercase());
            let name = match twin {
                Some(twin) if is_first && twin.role == Role::Fixed && value.as_name() == Some(&twin.name) => {
                    shown.insert(twin.name.clone(), self.draft.syntax.outs.len());
                    twin.name.clone()
                }
                _ if is_first && twin.is_none_or(|twin| *twin.name != **name) => (*name).into(),
                _ => {
                    self.draft.note(format!(
                        "`aux {name}` shares its name with something else, so its column has a suffix"
                    ));
                    self.draft.fresh(name)
                }
            };
            self.draft.syntax.outs.push(definition(&name, value, line.span));
        }
        let syntax = &mut self.draft.syntax;
        for fixed in syntax.lets.extract_if(.., |line| shown.contains_key(&line.name)) {
            let place = shown[&fixed.name];
            syntax.outs[place] = fixed;
        }
        Ok(())
    }

    /// A parameter that an event sets is a state, and one that sized a sum is no longer free.
    fn recast_parameters(&mut self) -> Result<()> {
        let is_parameter =
            |name: &Name| self.scope.get(name).is_some_and(|entry| entry.role == Role::Parameter);
        let jumps = self.draft.syntax.events.iter().flat_map(|event| &event.jumps);
        let jumping: FxHashSet<Name> = jumps.map(|jump| jump.name.clone()).filter(is_parameter).collect();
        for line in std::mem::take(&mut self.draft.syntax.params) {
            let name = &line.name;
            match (jumping.contains(name), self.sizes.contains(name)) {
                (true, true) => {
                    return Err(unsupported(
                        line.span,
                        &format!("an index that an event changes (`{name}`)"),
                    ));
                }
                (true, false) => {
                    self.draft
                        .note(format!("a `global` sets the parameter `{name}`, which makes it a state"));
                    self.draft.syntax.equations.push(definition(name, Expr::whole(0), line.span));
                    self.draft.syntax.inits.push(line);
                }
                (false, true) => {
                    self.draft.note(format!(
                        "`{name}` is part of an index or a sum's limit, so its value cannot be changed"
                    ));
                    self.draft.syntax.lets.push(line);
                }
                // XPPAUT works derived parameters out again after such an event.
                _ if !jumping.is_empty() && !is_parameter(name) => self.draft.syntax.lets.push(line),
                _ => self.draft.syntax.params.push(line),
            }
        }
        Ok(())
    }
}
