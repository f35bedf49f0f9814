//! Random ecological and epidemic models, in random units.

use verhulst_numerics::Random;

pub struct Case {
    pub text: String,
    pub states: Vec<String>,
    /// A usual size of a population, and a usual time in which it changes.
    pub size: f64,
    pub pace: f64,
    pub is_map: bool,
}

pub struct Maker {
    random: Random,
    size: f64,
    pace: f64,
    parameters: Vec<String>,
    /// Each state, its first value as a share of the size, and its equation.
    lines: Vec<(String, f64, String)>,
}

impl Maker {
    pub fn new(seed: u64) -> Self {
        let mut random = Random::new(seed);
        let size = [1.0, 1.0, 250.0, 6e6][random.between(0, 3) as usize];
        let pace = [1.0, 1.0, 0.02, 30.0][random.between(0, 3) as usize];
        Self { random, size, pace, parameters: vec![format!("K = {size}")], lines: Vec::new() }
    }

    fn number(&mut self, low: f64, high: f64) -> f64 {
        verhulst_words::significant(low * (high / low).powf(self.random.unit()), 3)
    }

    fn one_of(&mut self, count: i64) -> i64 {
        self.random.between(0, count - 1)
    }

    fn parameter(&mut self, low: f64, high: f64) -> String {
        let name = format!("p{}", self.parameters.len());
        let value = self.number(low, high);
        self.parameters.push(format!("{name} = {value}"));
        name
    }

    fn rate(&mut self, low: f64, high: f64) -> String {
        self.parameter(low / self.pace, high / self.pace)
    }

    fn state(&mut self, name: &str, first: f64, equation: String) {
        self.lines.push((name.to_owned(), first, equation));
    }

    fn species(&mut self, name: &str, equation: String) {
        let first = self.number(0.05, 0.8);
        self.state(name, first, equation);
    }

    fn finish(self, is_map: bool) -> Case {
        let left = if is_map { "(t+1)" } else { "'" };
        let mut text = format!("param {}\n", self.parameters.join(", "));
        for (name, first, equation) in &self.lines {
            text += &format!("init {name} = {first}*K\n{name}{left} = {equation}\n");
        }
        let states = self.lines.into_iter().map(|line| line.0).collect();
        Case { text, states, size: self.size, pace: self.pace, is_map }
    }

    /// A prey with logistic growth, an Allee effect or a threshold harvest, and a predator with any usual response.
    pub fn predation(mut self) -> Case {
        let growth = format!("{}*x*(1 - x/K)", self.rate(0.5, 2.0));
        let growth = match self.one_of(5) {
            0 => format!("{growth}*(x/K - {})", self.parameter(0.01, 0.1)),
            1 => format!("{growth} - if(x > {}*K, {}*x, 0)", self.parameter(0.3, 0.8), self.rate(0.5, 2.0)),
            _ => growth,
        };
        let half = self.parameter(0.08, 0.8);
        let response = match self.one_of(6) {
            0 => format!("x/({half}*K)"),
            1 => format!("x/({half}*K + x)"),
            2 => format!("x^2/(({half}*K)^2 + x^2)"),
            3 => format!("(1 - exp(-x/({half}*K)))"),
            4 => format!("x/({half}*K + x + {}*y)", self.parameter(0.05, 1.0)),
            _ => format!("x/(x + {half}*y)"),
        };
        let eaten = format!("{}*{response}*y", self.rate(0.7, 1.5));
        self.species("x", format!("{growth} - {eaten}"));
        let equation = format!("{}*{eaten} - {}*y", self.parameter(0.5, 1.0), self.rate(0.1, 0.6));
        self.species("y", equation);
        self.finish(false)
    }

    /// Two to four competitors, as a Lotka–Volterra flow or a Ricker or Leslie–Gower map.
    pub fn competition(mut self) -> Case {
        let names = &["w", "x", "y", "z"][self.one_of(3) as usize..];
        let form = self.one_of(4);
        self.pace = if form < 2 { 1.0 } else { self.pace };
        for name in names {
            let others = names.iter().filter(|other| *other != name);
            let crowd: String =
                others.map(|other| format!(" + {}*{other}", self.parameter(0.2, 1.6))).collect();
            let rate = self.rate(0.5, 2.4);
            let equation = match form {
                0 => format!("{name}*exp({rate}*(1 - ({name}{crowd})/K))"),
                1 => format!("(1 + {rate})*{name}/(1 + {rate}*({name}{crowd})/K)"),
                _ => format!("{rate}*{name}*(1 - ({name}{crowd})/K)"),
            };
            self.species(name, equation);
        }
        self.finish(form < 2)
    }

    /// One or two strains, with or without a latent stage, births, waning and vaccination.
    pub fn epidemic(mut self, is_forced: bool) -> Case {
        let strains = 1 + i64::from(self.one_of(4) == 0);
        let turnover = (is_forced || self.one_of(3) > 0).then(|| self.rate(0.02, 0.1));
        let deaths = |name: &str| turnover.as_ref().map_or(String::new(), |rate| format!(" - {rate}*{name}"));
        let mut susceptible = turnover.as_ref().map_or("0".into(), |rate| format!("{rate}*(K - S)"));
        let mut recovered = format!("0{}", deaths("R"));
        for strain in 1..=strains {
            let ill = format!("I{strain}");
            let mut contact = self.rate(0.5, 4.0);
            if is_forced {
                contact += &format!("*(1 + {}*cos(2*pi*t/(10*{})))", self.parameter(0.1, 0.9), self.pace);
            }
            let crowd = match self.one_of(3) {
                0 => format!("(K + {}*{ill})", self.parameter(0.5, 20.0)),
                _ => "K".to_owned(),
            };
            let mut inflow = format!("{contact}*S*{ill}/{crowd}");
            susceptible += &format!(" - {inflow}");
            if self.one_of(2) == 0 {
                let latent = format!("E{strain}");
                let onset = format!("{}*{latent}", self.rate(0.5, 3.0));
                self.state(&latent, 0.0, format!("{inflow} - {onset}{}", deaths(&latent)));
                inflow = onset;
            }
            let recovery = format!("{}*{ill}", self.rate(0.7, 1.5));
            self.state(&ill, 0.005, format!("{inflow} - {recovery}{}", deaths(&ill)));
            recovered += &format!(" + {recovery}");
        }
        if self.one_of(3) == 0 {
            let mut passage = format!("{}*R", self.rate(0.05, 0.3));
            if self.one_of(2) == 0 {
                passage += &format!(" - {}*S", self.rate(0.02, 0.2));
            }
            susceptible += &format!(" + ({passage})");
            recovered += &format!(" - ({passage})");
        }
        self.state("S", 1.0 - 0.005 * strains as f64, susceptible);
        self.state("R", 0.0, recovered);
        self.finish(false)
    }

    /// Two species x and y that are alike, and z, which feeds on them. Some go negative, and some meet corners, so
    /// that their total may or may not close.
    pub fn twins(mut self) -> Case {
        let rate = self.rate(0.5, 2.0);
        let level = self.parameter(0.1, 0.5);
        let form = self.one_of(4);
        for name in ["x", "y"] {
            let equation = match form {
                0 => format!("{rate}*{name}*(1 - (x + y + z)/K)"),
                1 => format!("{rate}*({level}*K - {name})"),
                2 => format!("{rate}*(-{level}*K - {name})"),
                _ => format!("{rate}*({name}*(1 - (x + y)/K) - {level}*K)/4"),
            };
            self.species(name, equation);
        }
        let food = ["(x + y)", "(max(0, x) + max(0, y))", "(abs(x) + abs(y))", "min(x + y, K/2)"];
        let equation = format!("{}*({} - z)", self.rate(0.2, 1.0), food[self.one_of(4) as usize]);
        self.species("z", equation);
        self.finish(false)
    }

    /// A closed epidemic, or Volterra's predator and prey, with a term that is capped in some.
    pub fn conservative(mut self) -> Case {
        let cap = ["y", "y", "min(y, K/20)", "max(y, 0)"][self.one_of(4) as usize];
        let meeting = format!("{}*x*{cap}/K", self.rate(1.0, 4.0));
        let births = if self.one_of(2) == 0 { format!("{}*x", self.rate(0.3, 1.0)) } else { "0".into() };
        let loss = format!("{}*y", self.rate(0.3, 1.0));
        self.species("x", format!("{births} - {meeting}"));
        self.state("y", 0.01, format!("{meeting} - {loss}"));
        self.state("z", 0.0, loss);
        let mut case = self.finish(false);
        case.text = case.text.replace("init y = 0.01*K", "init y = 0.01*K in (0, K/25)");
        case
    }
}
