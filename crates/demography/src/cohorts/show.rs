//! The cohorts in words, as a table and as a figure.

use serde_json::{Map, Value, json};
use verhulst_engine::{Settings, Solver};
use verhulst_figure::{Axis, Figure, Heat, Layer, Panel};
use verhulst_study::{Answer, Result, maybe, number, numbers};
use verhulst_table::{Cell, Table};
use verhulst_words::rounded;

use super::Cohorts;
use super::brood::Brood;

/// Generations in the figure's run. A longer one is drawn at every so-manyth.
const MOST_DRAWN: f64 = 400.0;
/// The figure's run ends after this many generations at the latest.
const MOST_GENERATIONS: f64 = 1_000_000.0;
/// An R₀ within this of 1 is 1, but for the rounding of its product.
const R0_ROUNDING: f64 = 1e-12;

fn word(is_stable: bool) -> &'static str {
    if is_stable { "stable" } else { "unstable" }
}

impl Cohorts {
    fn name(&self, age: usize) -> &str {
        &self.system.states[self.states[age]].name
    }

    fn brood_json(&self, brood: Option<&Brood>) -> Value {
        let point = |(age, &size): (usize, &f64)| {
            let entry = |k: usize| (self.name(k).to_owned(), number(if k == age { size } else { 0.0 }));
            (0..self.states.len()).map(entry).collect::<Map<_, _>>()
        };
        let multipliers = brood.iter().flat_map(|brood| &brood.multipliers);
        json!({
        "cycle": brood.map(|brood| brood.sizes.iter().enumerate().map(point).collect::<Value>()),
        "multipliers": multipliers.map(|&multiplier| numbers(&[multiplier, 0.0])).collect::<Value>(),
        "stable": brood.and_then(Brood::is_stable),
        })
    }

    /// Why a brood is unstable.
    fn weakness(brood: &Brood) -> String {
        let invaders = (1..brood.multipliers.len()).filter(|&ahead| brood.multipliers[ahead].abs() > 1.0);
        let invaders: Vec<String> = invaders.map(|ahead| ahead.to_string()).collect();
        let own = match brood.multipliers[0] {
            ..-1.0 => Some("its own size overshoots from one generation to the next".to_owned()),
            own => (own > 1.0).then(|| "it is only the threshold above which a brood grows".to_owned()),
        };
        let steps = if invaders == ["1"] { "step" } else { "steps" };
        let invaded = match invaders.len() {
            0 => None,
            1..=4 => Some(format!("a cohort {} {steps} older can invade", invaders.join(" or "))),
            count => Some(format!("{count} of the other cohorts can invade")),
        };
        own.into_iter().chain(invaded).collect::<Vec<_>>().join(", and ")
    }

    fn in_words(&self) -> String {
        let r0 = rounded(self.r0, 7);
        let ages = self.states.len();
        let Some(brood) = self.broods.first() else {
            let why = match self.r0 > 1.0 + R0_ROUNDING {
                true => ", but no size was found at which a brood just replaces itself",
                false => " is not above 1, and a brood alone does not replace itself at any size tried",
            };
            return format!("R₀ = {r0}{why}.");
        };
        let verdict = match brood.is_stable() {
            Some(true) => "is stable".to_owned(),
            Some(false) => format!("is unstable: {}", Self::weakness(brood)),
            None => "is undecided, since its largest multiplier is 1".to_owned(),
        };
        let criterion = match (self.agrees(), self.prediction()) {
            (Some(true), _) => " The ρ criterion agrees.".to_owned(),
            (_, Some(prediction)) => format!(" The ρ criterion would call it {}.", word(prediction)),
            _ => String::new(),
        };
        format!("R₀ = {r0}, and the cycle of period {ages} with a single brood {verdict}.{criterion}")
    }

    /// Each cohort's size as it is born, generation by generation, in a run from the first values.
    fn run_panel(&self) -> Option<Panel> {
        let ages = self.states.len();
        let solver = Solver::new(self.system.clone(), Settings::default());
        let generations = (self.span.length() / ages as f64).floor().min(MOST_GENERATIONS);
        let stride = (generations / MOST_DRAWN).ceil().max(1.0);
        let drawn: Vec<f64> = (0..(generations / stride) as u32).map(|k| f64::from(k) * stride).collect();
        let mut batch = solver.batch(1);
        let mut sizes = vec![f64::NAN; drawn.len() * ages];
        batch.start(&[[]]);
        for (column, generation) in drawn.iter().enumerate() {
            for year in 0..ages {
                batch.advance(self.span.start + generation * ages as f64 + year as f64);
                sizes[year * drawn.len() + column] = batch.state(0, self.states[0]);
            }
        }
        let heat =
            Heat::new(&drawn, (0..ages).map(|year| year as f64), sizes).label(self.name(0)).missing("failed");
        let panel = Panel::new("generation", Axis::new("step within the generation").integer());
        (drawn.len() > 1).then(|| panel.title("A run from the first values").layer(heat))
    }
}

impl Answer for Cohorts {
    fn json(&self) -> Value {
        let ages = self.states.len();
        let others = self.broods.iter().skip(1).map(|brood| self.brood_json(Some(brood)));
        let interaction: Vec<f64> = (0..ages).map(|k| -self.pressures[(ages - k) % ages]).collect();
        let all = json!({
            "R0": number(self.r0),
            "rho": self.rho().map_or(Value::Null, |rho| numbers(&rho)),
            "predicted_stable": self.prediction(),
            "agree": self.agrees(),
            "ages": (0..ages).map(|age| self.name(age)).collect::<Value>(),
            "interaction": numbers(&interaction),
            "other_cycles": others.collect::<Value>(),
            "largest_multiplier": maybe(self.broods.first().map(Brood::largest_multiplier)),
            "summary": self.in_words(),
        });
        verhulst_study::merged(all, self.brood_json(self.broods.first()))
    }

    fn table(&self) -> Option<Table> {
        let mut table = Table::new(["age", "size", "older_by", "rho", "predicted", "multiplier"]);
        let rho = self.rho();
        let predicted = self.predicted_multipliers();
        let brood = self.broods.first();
        for k in 0..self.states.len() {
            table.push([
                Cell::from(self.name(k)),
                brood.map(|brood| brood.sizes[k]).into(),
                k.into(),
                rho.as_ref().and_then(|rho| Some(rho[k.checked_sub(1)?])).into(),
                predicted.as_ref().map(|predicted| predicted[k]).into(),
                brood.map(|brood| brood.multipliers[k]).into(),
            ]);
        }
        Some(table)
    }

    fn figure(&self) -> Result<Figure> {
        let places = |first: usize| (first..first + self.states.len()).map(|k| k as f64);
        let cohorts = || Axis::new("cohort, by steps older than the brood").integer();
        let one = || Layer::horizontal(1.0).dashed();
        let mut panels = Vec::new();
        if let Some(brood) = self.broods.first() {
            let sizes = Panel::new(Axis::new("age").integer(), "size").title("The single brood");
            panels.push(sizes.layer(Layer::bars(places(1), &brood.sizes)));
            let moduli = |values: &[f64]| Layer::markers(places(0), values.iter().map(|value| value.abs()));
            let predicted = |values: Vec<f64>| moduli(&values).open().size(10.0).label("predicted by ρ");
            let multipliers = Panel::new(cohorts(), Axis::new("modulus").range(0.0, f64::NAN))
                .title("Multipliers: stable below 1")
                .layers([one(), moduli(&brood.multipliers).label("found")]);
            panels.push(multipliers.layers(self.predicted_multipliers().map(predicted)));
        }
        if let Some(rho) = self.rho().filter(|rho| !rho.is_empty()) {
            let bars = Layer::bars(places(1).take(rho.len()), rho);
            panels.push(Panel::new(cohorts(), "ρ").title("ρ: kept out above 1").layers([bars, one().ink()]));
        }
        panels.extend(self.run_panel());
        Ok(Figure::new(&self.title).panels(panels).caption(self.in_words()))
    }

    fn summary(&self) -> Option<String> {
        Some(self.in_words())
    }

    fn notes(&self) -> Vec<String> {
        let criterion = match self.rho() {
            None => Some(
                "there is no ρ, since a sparse brood does not limit itself in proportion to its size; only the multipliers speak",
            ),
            Some(_) if self.r0 <= 1.0 => Some("ρ predicts nothing unless R₀ is above 1"),
            Some(_) => {
                self.prediction().is_none().then_some("the least ρ is 1, so the criterion decides nothing")
            }
        };
        let others = self.broods.iter().skip(1).map(|brood| {
            let verdict = brood.is_stable().map_or("undecided", word);
            let size = rounded(brood.sizes[0], 7);
            format!("another single-class cycle has {} = {size}, and is {verdict}", self.name(0))
        });
        [self.in_words()].into_iter().chain(criterion.map(String::from)).chain(others).collect()
    }

    fn warnings(&self) -> Vec<String> {
        let differs = self.prediction().filter(|_| self.agrees() == Some(false)).map(|prediction| {
            format!(
                "ρ and the multipliers differ: ρ says {}, but that holds only for a small brood with R₀ near 1, and here R₀ = {}. Trust the multipliers",
                word(prediction),
                rounded(self.r0, 4)
            )
        });
        differs.into_iter().collect()
    }
}
