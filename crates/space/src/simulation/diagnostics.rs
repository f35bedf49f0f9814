//! What a simulation has to say about how far it can be trusted.

use verhulst_numerics::{least_by, max_norm};
use verhulst_words::{rounded, short};

use super::Simulation;
use crate::equations::Dispersal;
use crate::kernel::DispersalKernel;

/// A grid is coarse if its step is more than this share of the median distance of dispersal.
const COARSE: f64 = 0.75;
/// A mass that is further than this from 1 is likely a mistake, and more than a rounded constant.
const UNNORMALISED: f64 = 1e-3;

impl Simulation<'_> {
    /// That a front has met an edge where what leaves is lost.
    pub fn edge_warning(&self) -> Option<String> {
        let met = self.edges.iter().enumerate().flat_map(|(state, edges)| {
            let open = edges.iter().enumerate().filter(|(edge, _)| !self.equations.axes()[edge / 2].cyclic);
            open.filter_map(move |(edge, &(_, time))| Some((time?, state, edge)))
        });
        let (time, state, edge) = least_by(met, |met| met.0)?;
        let grid = &self.equations.axes()[edge / 2];
        Some(format!(
            "{} meets the edge {} = {} at t = {time}, and what crosses it is lost. Unless the habitat does end there, widen the space",
            self.equations.model.state_names()[state],
            grid.name,
            short(grid.point(edge % 2 * (grid.count - 1)))
        ))
    }

    /// One word for a sweep.
    pub fn status(&self) -> &'static str {
        match () {
            _ if self.negative.is_some() => "negative",
            _ if self.kernels().any(|(kernel, _)| self.step_length() > COARSE * kernel.median) => "coarse",
            _ => "ok",
        }
    }

    fn step_length(&self) -> f64 {
        max_norm(self.equations.axes().iter().map(|grid| grid.step))
    }

    /// Those in use that move anything.
    fn kernels(&self) -> impl Iterator<Item = (&DispersalKernel, &Dispersal)> {
        let all = self.dispersers.iter().zip(&self.equations.dispersals);
        let used =
            all.filter_map(|(disperser, dispersal)| Some((&*disperser.convolution.as_ref()?.0, dispersal)));
        used.filter(|(kernel, _)| !kernel.is_point_mass())
    }

    /// About the grid, the kernels, the signs of the states and the edges.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let model = self.equations.model;
        let step = self.step_length();
        for (kernel, dispersal) in self.kernels() {
            let line = model.error(dispersal.span, "").position();
            let name = line.map_or("the kernel".to_owned(), |(line, _)| format!("the kernel on line {line}"));
            if step > COARSE * kernel.median {
                warnings.push(format!(
                    "the grid is too coarse for {name}: half of all moves are shorter than {}, and the step is {}. Take a step below {}",
                    rounded(kernel.median, 2),
                    short(step),
                    rounded(0.3 * kernel.median, 1)
                ));
            }
            if (kernel.mass - 1.0).abs() > UNNORMALISED {
                let mass = rounded(kernel.mass, 5);
                warnings.push(format!(
                    "{name} integrates to {mass}, not 1. It is used as written, so dispersal multiplies the population by {mass}"
                ));
            }
        }
        warnings.dedup();
        if let Some((state, time)) = self.negative {
            warnings.push(format!("{} becomes negative at t = {time}", model.state_names()[state]));
        }
        if let Some((state, time)) = self.lost {
            let name = &model.state_names()[state];
            warnings.push(format!(
                "{name} is below 1e-250 everywhere by t = {time}. In space it is soon lost to underflow, and then cannot recover"
            ));
        }
        if self.peaks.iter().all(|&peak| peak == 0.0) {
            warnings.push(format!("every state is 0 at every point of the grid at t = {}", self.time));
        }
        warnings.extend(self.edge_warning());
        warnings
    }

    /// What was lost in the round-off of transforms on the plane, if anything.
    pub fn note(&self) -> Option<String> {
        let cut = max_norm(
            self.dispersers
                .iter()
                .flat_map(|disperser| &disperser.convolution)
                .map(|(_, done)| done.noise_floor()),
        );
        (cut > 0.0).then(|| {
            format!(
                "densities below {cut:.0e} of the peak could not be told from round-off, and were set to 0"
            )
        })
    }
}
