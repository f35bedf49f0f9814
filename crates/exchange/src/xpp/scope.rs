//! The names of an `.ode` file. Case does not tell them apart, and each keeps the spelling of its declaration.

use rustc_hash::FxHashMap;
use verhulst_model::{Diagnostic, Name, closest};

use super::lines::Line;
use super::statement::Statement;
use crate::Result;

/// Words that a formula reads in its own way, whatever the file declares.
const RESERVED: [&str; 8] = ["t", "pi", "if", "then", "else", "sum", "of", "not"];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Role {
    State,
    Fixed,
    /// With its value.
    Parameter,
    Derived,
    /// With its number of arguments. A table is one too.
    Function(usize),
    Network,
}

pub(super) struct Entry {
    pub name: Name,
    pub role: Role,
    /// Among the names of its role.
    pub place: usize,
    /// Of a parameter.
    pub value: Option<f64>,
}

#[derive(Default)]
pub(super) struct Scope {
    entries: FxHashMap<String, Entry>,
    orders: FxHashMap<Role, Vec<Name>>,
}

impl Scope {
    pub fn of(statements: &[(&Line, Statement<'_>)]) -> Result<Self> {
        let mut scope = Self::default();
        for (line, statement) in statements {
            let (name, role, value) = match statement {
                Statement::Equation { name, .. } => (name, Role::State, None),
                Statement::Fixed { name, .. } => (name, Role::Fixed, None),
                Statement::Derived { name, .. } => (name, Role::Derived, None),
                Statement::Parameter { name, value } => (name, Role::Parameter, value.as_number()),
                Statement::Function { name, arguments, .. } => (name, Role::Function(arguments.len()), None),
                Statement::Table { name, .. } => (name, Role::Function(1), None),
                Statement::Special { name, .. } => (name, Role::Network, None),
                _ => continue,
            };
            let key = name.to_ascii_lowercase();
            if RESERVED.contains(&&*key) {
                return Err(line.error(format!("XPPAUT reserves the name `{name}`")));
            }
            let order = scope.orders.entry(role).or_default();
            let entry = Entry { name: (*name).into(), role, place: order.len(), value };
            order.push(entry.name.clone());
            if let Some(earlier) = scope.entries.insert(key, entry) {
                let error = line.error(format!("`{name}` is declared twice"));
                let help = format!("XPPAUT ignores case, so this is the same name as `{}`", earlier.name);
                return Err(if *earlier.name == **name { error } else { error.help(help) });
            }
        }
        Ok(scope)
    }

    pub fn get(&self, name: &str) -> Option<&Entry> {
        self.entries.get(&name.to_ascii_lowercase())
    }

    pub fn find(&self, name: &str, line: &Line) -> Result<&Entry> {
        self.get(name).ok_or_else(|| {
            let error = line.error(format!("`{name}` is not declared"));
            match closest(name, self.entries.values().map(|entry| &*entry.name)) {
                Some(other) => error.help(format!("did you mean `{other}`?")),
                None => error.help("declare it with `par`; a formula cannot read an `aux`"),
            }
        })
    }

    pub fn state(&self, name: &str, line: &Line) -> Result<&Name> {
        let entry = self.get(name).filter(|entry| entry.role == Role::State);
        entry
            .map(|entry| &entry.name)
            .ok_or_else(|| line.error(format!("`{name}` has an initial value but no equation")))
    }

    /// The name that is declared `offset` places after this one, as `shift` finds it.
    pub fn shifted(&self, entry: &Entry, offset: i64, line: &Line) -> Result<&Name> {
        let place = isize::try_from(offset).ok().and_then(|offset| entry.place.checked_add_signed(offset));
        let has_values = matches!(entry.role, Role::State | Role::Fixed | Role::Parameter);
        place.filter(|_| has_values).and_then(|place| self.orders[&entry.role].get(place)).ok_or_else(|| {
            let message =
                format!("no quantity of the same kind is declared {offset} places after `{}`", entry.name);
            Diagnostic::new(line.span, message)
        })
    }
}
