//! The full model against the reduced one.

use verhulst_figure::{Axis, Figure, Layer, Panel};
use verhulst_model::{Expr, Model};
use verhulst_study::{Result, TimeSpan, title};

use crate::full::FullModel;
use crate::runs::{Simulator, StateFunction, times};
use crate::variables::Macro;

const MOST_PANELS: usize = 9;

/// Nothing is run until it is drawn.
#[derive(Clone, Debug)]
pub(crate) struct Overlay {
    full: Model,
    pub reduced: Model,
    formulas: Vec<Expr>,
    pub end: Option<f64>,
    /// Each in the full model and in the reduced one. Empty ones are the models' own.
    pub starts: Vec<[Vec<f64>; 2]>,
    pub caption: String,
}

impl Overlay {
    pub fn new(full: &FullModel, macros: &[Macro], reduced: Model) -> Self {
        let named = |name: &String| macros.iter().find(|variable| variable.name() == *name);
        let formula = |name: &String| Some(named(name)?.formula(full));
        Overlay {
            full: full.model.clone(),
            formulas: reduced.state_names().iter().take(MOST_PANELS).filter_map(formula).collect(),
            reduced,
            end: None,
            starts: vec![Default::default()],
            caption: "From the model's initial values.".to_owned(),
        }
    }

    pub fn draw(&self) -> Result<Figure> {
        let times = times(&self.full, TimeSpan::of(&self.full, self.end)?, 400, 1000);
        let run = |model: &Model, side: usize| -> Result<_> {
            let starts: Vec<Vec<f64>> = self.starts.iter().map(|start| start[side].clone()).collect();
            Ok(Simulator::new(model, &[], 1_000_000)?.run(&[], &starts, &times))
        };
        let mut reader = StateFunction::values(&self.full, &self.formulas)?;
        let names = self.reduced.state_names();
        let mut panels: Vec<Panel> = names
            .iter()
            .take(self.formulas.len())
            .map(|name| Panel::new("time", Axis::new(name).amount(false)))
            .collect();
        for ((full, _), (reduced, _)) in run(&self.full, 0)?.into_iter().zip(run(&self.reduced, 1)?) {
            let full: Vec<Vec<f64>> = full.iter().map(|row| reader.at(0.0, row, &[]).to_vec()).collect();
            for (k, panel) in panels.iter_mut().enumerate() {
                let full = Layer::line(&times, full.iter().map(|row| row[k])).colour(0).width(2.6);
                let reduced = Layer::line(&times, reduced.iter().map(|row| row[k])).colour(1).dashed();
                panel.push(if k == 0 { full.label("full") } else { full });
                panel.push(if k == 0 { reduced.label("reduced") } else { reduced });
            }
        }
        let mut caption = self.caption.clone();
        if names.len() > panels.len() {
            caption += &format!(" The first {} of {} variables.", panels.len(), names.len());
        }
        Ok(Figure::new(title(&self.full)).panels(panels).caption(caption))
    }
}
