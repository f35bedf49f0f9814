//! The statement rules of the grammar.

use super::Parser;
use crate::lexer::Tok;
use crate::{
    DeclaredRange, Definition, Diagnostic, Equations, Event, Expr, ExprKind, GridDefinition, Index, Name,
    Result, Span, Syntax, Trigger, limits,
};

impl Parser<'_> {
    pub(super) fn statement(&mut self, syntax: &mut Syntax) -> Result<()> {
        let start = self.span();
        let word = match self.peek() {
            Tok::End(_) => return self.end().map(drop),
            Tok::Name(word) => word.clone(),
            _ => return Err(self.not_a_statement()),
        };
        let name_follows = matches!(self.token(1).tok, Tok::Name(_) | Tok::Text(_));
        if name_follows && self.eat("input") {
            return self.inputs(syntax);
        }
        if name_follows && self.eat("observe") {
            syntax.observations.push(self.observe()?);
            return self.end().map(drop);
        }
        if name_follows && self.eat("dated") {
            let calendar = self
                .text("a calendar in quotes")
                .map_err(|error| error.help("write, say, `dated \"days from 2020-03-01\"`"))?;
            if syntax.calendar.replace((calendar, self.since(start))).is_some() {
                return Err(Diagnostic::new(start, "a second `dated` line").help("keep one of them"));
            }
            return self.end().map(drop);
        }
        if self.sees_at_line() && self.eat("at") {
            let times = self.separated(Self::firing_time)?;
            syntax.events.push(self.event(Trigger::At(times), start)?);
            return self.end().map(drop);
        }
        if !super::KEYWORDS.contains(&&*word) || ["'", "=", "["].iter().any(|next| self.sees_at(1, next)) {
            return self.equation(syntax);
        }
        self.at += 1;
        match &*word {
            "param" => return self.definitions(&word, &mut syntax.params),
            "init" => return self.definitions(&word, &mut syntax.inits),
            "let" => return self.definitions(&word, &mut syntax.lets),
            "out" => return self.definitions(&word, &mut syntax.outs),
            "index" => {
                let names = self.separated(Self::new_name)?;
                let span = self.since(start);
                self.expect("in")?;
                let (low, high) = self.extent()?;
                syntax.indices.push(Index { names, low, high, cyclic: self.eat("cyclic"), span });
            }
            "time" if syntax.time.is_none() => syntax.time = Some(self.extent()?),
            "final" if syntax.terminal.is_none() => syntax.terminal = Some(self.definition()?),
            "every" | "when" => {
                let trigger =
                    if &*word == "when" { Trigger::When(self.expression()?) } else { self.schedule()? };
                syntax.events.push(self.event(trigger, start)?);
            }
            "space" => syntax.space.extend(self.axes(&word)?),
            "state" => syntax.states.extend(self.axes(&word)?),
            "choice" => syntax.choices.extend(self.axes(&word)?),
            _ => {
                return Err(
                    Diagnostic::new(start, format!("a second `{word}` line")).help("keep one of them")
                );
            }
        }
        self.end().map(drop)
    }

    /// Whether a line that may begin with `at` is an event, and not the equation of a state of that name.
    fn sees_at_line(&self) -> bool {
        let mut line =
            (1..).map(|ahead| &self.token(ahead).tok).take_while(|tok| !matches!(tok, Tok::End(_)));
        self.sees("at")
            && (matches!(self.token(1).tok, Tok::Name(_) | Tok::Number(_))
                || line.any(|tok| *tok == Tok::Symbol(":")))
    }

    /// A date is not worked out as a subtraction.
    fn firing_time(&mut self) -> Result<Expr> {
        let time = self.sum()?;
        let text = self.quote(time.span);
        let lengths =
            |mark| Vec::from_iter(text.split(mark).map(|part| part.parse::<u16>().map_or(0, |_| part.len())));
        match (&lengths('-')[..], &lengths('/')[..]) {
            ([4, 2, 2], _) => Ok(Expr::from(ExprKind::Date(text.to_owned(), None)).at(time.span)),
            ([4, 1..=2, 1..=2] | [1..=2, 1..=2, 4], _) | (_, [4, 1..=2, 1..=2] | [1..=2, 1..=2, 4]) => {
                Err(Diagnostic::new(time.span, "this looks like a date")
                    .help("write a date as YYYY-MM-DD, and arithmetic with spaces"))
            }
            _ => Ok(time),
        }
    }

    fn event(&mut self, trigger: Trigger, start: Span) -> Result<Event> {
        let span = self.since(start);
        self.expect(":")?;
        let jump = |parser: &mut Self| {
            let is_alone = matches!(parser.token(1).tok, Tok::End(_) | Tok::Symbol(","));
            if is_alone && parser.eat("stop") {
                return Ok(None);
            }
            parser.target().and_then(|target| parser.right_side(target)).map(Some)
        };
        let jumps = self.separated(jump)?;
        Ok(Event {
            trigger,
            stops: jumps.contains(&None),
            jumps: jumps.into_iter().flatten().collect(),
            span,
        })
    }

    fn definitions(&mut self, keyword: &str, list: &mut Vec<Definition>) -> Result<()> {
        for definition in self.separated(Self::definition)? {
            let refuse = |what: &str, help: &str| {
                Err(Diagnostic::new(definition.span, format!("`{keyword}` cannot give {what}")).help(help))
            };
            if !definition.arguments.is_empty() && keyword != "let" {
                return refuse("a function", "write `let f(u) = ...`");
            }
            if definition.lag > 0 && keyword != "init" {
                return refuse("a past value", "write `init x(-1) = ...`");
            }
            if definition.range.is_some() && matches!(keyword, "let" | "out") {
                return refuse("a range", "only parameters and initial values have ranges");
            }
            list.push(definition);
        }
        let comment = self.end()?;
        list.last_mut().into_iter().for_each(|last| last.comment.clone_from(&comment));
        Ok(())
    }

    /// A left side, with a stand-in for its value.
    pub(super) fn target(&mut self) -> Result<Definition> {
        let start = self.span();
        let name = self.new_name()?;
        let subscripts = self.bracketed("[", "]")?;
        Ok(Definition { subscripts, span: self.since(start), ..Definition::new(&name, Expr::whole(0)) })
    }

    pub(super) fn right_side(&mut self, target: Definition) -> Result<Definition> {
        let span = self.since(target.span);
        self.expect("=")?;
        Ok(Definition { value: self.expression()?, span, ..target })
    }

    pub(super) fn definition(&mut self) -> Result<Definition> {
        if matches!(self.peek(), Tok::Number(_))
            && self.at > 0
            && self.tokens[self.at - 1].tok == Tok::Symbol(",")
        {
            return Err(self
                .unexpected("a name")
                .help("write numbers with a decimal point and no separators: `1000.5`"));
        }
        let mut target = self.target()?;
        if self.eat_all(&["(", "-"]) {
            target.lag = self.lag()?;
            self.expect(")")?;
        } else if !self.eat_all(&["(", "0", ")"]) && self.eat("(") {
            target.arguments = self.separated(Self::argument)?;
            self.expect(")")?;
        }
        let mut definition = self.right_side(target)?;
        if self.eat("in") {
            definition.range = Some(self.range()?);
        }
        Ok(definition)
    }

    /// A function may take the time, and call it `t`.
    fn argument(&mut self) -> Result<Name> {
        if self.eat("t") { Ok("t".into()) } else { self.new_name() }
    }

    fn lag(&mut self) -> Result<usize> {
        let lag = if let Tok::Number(digits) = self.peek() { digits.parse().ok() } else { None };
        let expected = format!("a whole number of steps from 1 to {}", limits::LAG);
        let lag =
            lag.filter(|lag| (1..=limits::LAG).contains(lag)).ok_or_else(|| self.unexpected(&expected))?;
        self.at += 1;
        Ok(lag)
    }

    fn range(&mut self) -> Result<DeclaredRange> {
        let includes_low = self.sees("[");
        if !self.eat("(") && !self.eat("[") {
            let (low, high) = self.extent().map_err(|error| error.help("a range is written `in (0, 1)`"))?;
            return Ok(DeclaredRange { low, high, includes_low: true, includes_high: true });
        }
        let low = self.sum()?;
        self.expect(",")?;
        let high = self.sum()?;
        let includes_high = self.eat("]");
        if !includes_high {
            self.expect(")")?;
        }
        Ok(DeclaredRange { low, high, includes_low, includes_high })
    }

    fn extent(&mut self) -> Result<(Expr, Expr)> {
        let low = self.sum()?;
        self.expect("..").map_err(|error| error.help("give both ends, as in `0..10`"))?;
        Ok((low, self.sum()?))
    }

    fn clause(&mut self, word: &str, rule: fn(&mut Self) -> Result<Expr>) -> Result<Option<Expr>> {
        self.eat(word).then(|| rule(self)).transpose()
    }

    fn schedule(&mut self) -> Result<Trigger> {
        if self.sees_at(1, ":") && self.eat("steady") {
            return Ok(Trigger::Steady);
        }
        Ok(Trigger::Every { period: self.sum()?, first: self.clause("from", Self::sum)? })
    }

    fn axes(&mut self, keyword: &str) -> Result<Vec<GridDefinition>> {
        let groups = self.separated(|parser| {
            let start = parser.span();
            let names = parser.separated(Self::new_name)?;
            let span = parser.since(start);
            parser.expect("in")?;
            let (low, high) = parser.extent()?;
            let step = parser.clause("step", Self::sum)?;
            let cyclic = keyword == "space" && parser.eat("cyclic");
            let condition =
                if keyword == "choice" { parser.clause("where", Self::expression)? } else { None };
            let axis = GridDefinition { name: Name::default(), low, high, step, cyclic, condition, span };
            Ok(names.into_iter().map(move |name| GridDefinition { name, ..axis.clone() }))
        })?;
        Ok(groups.into_iter().flatten().collect())
    }

    fn equation(&mut self, syntax: &mut Syntax) -> Result<()> {
        let mut target = self.target()?;
        let form = if self.eat("'") {
            self.eat_all(&["(", "t", ")"]);
            Equations::Derivatives
        } else if self.eat_all(&["(", "t", "+", "1", ")"]) {
            Equations::Updates
        } else if self.sees_value_function() {
            self.at += 1;
            target.arguments = self.separated(Self::argument)?;
            self.expect(")")?;
            Equations::Bellman
        } else {
            return Err(self.not_an_equation(&target));
        };
        if self.sees("'") {
            return Err(self.second_derivative(&target));
        }
        let mut equation = self.right_side(target)?;
        if let Some(first) = syntax.equations.first().filter(|_| syntax.form != form) {
            return Err(self.mixed_equations(first, syntax.form, &equation, form));
        }
        equation.comment = self.end()?;
        syntax.form = form;
        syntax.equations.push(equation);
        Ok(())
    }

    /// `F(t, x) =` or `F(x) =`, in a file that declares a `state`.
    fn sees_value_function(&self) -> bool {
        let has_states =
            self.tokens.iter().any(|token| matches!(&token.tok, Tok::Name(word) if &**word == "state"));
        self.sees("(") && (self.sees_at(2, ",") && self.sees_at(1, "t") || has_states)
    }
}
