//! Draws every kind of figure in every format: `cargo run -p verhulst-figure --example gallery -- FOLDER`.

use std::time::Instant;

use verhulst_figure::{Axis, Density, Figure, Format, Heat, Layer, Panel, Shape, Theme};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::path::PathBuf::from(std::env::args().nth(1).ok_or("name a folder for the figures")?);
    std::fs::create_dir_all(&folder)?;
    let figures = [
        ("fit", fit()),
        ("phase", phase()),
        ("orbit", orbit(2000, 500)),
        ("branches", branches()),
        ("maps", maps()),
        ("panels", panels()),
        ("long", long()),
        ("awkward", awkward()),
    ];
    for (name, figure) in figures {
        for extension in ["svg", "png", "pdf"] {
            let (path, start) = (folder.join(name).with_extension(extension), Instant::now());
            let bytes = figure.render(Format::from_path(&path)?)?;
            println!("{name}.{extension}: {} kB in {:.1?}", bytes.len() / 1000, start.elapsed());
            std::fs::write(path, bytes)?;
        }
        std::fs::write(folder.join(format!("{name}-dark.svg")), figure.svg(Theme::Dark)?.text)?;
    }
    Ok(())
}

fn evenly(from: f64, to: f64, count: u32) -> Vec<f64> {
    (0..count).map(|i| from + (to - from) * f64::from(i) / f64::from(count - 1)).collect()
}

fn curve(x: &[f64], f: impl Fn(f64) -> f64) -> Layer {
    Layer::line(x, x.iter().map(|&x| f(x)))
}

fn heat(x: &[f64], y: &[f64], f: impl Fn(f64, f64) -> f64) -> Heat {
    Heat::new(x, y, y.iter().flat_map(|&y| x.iter().map(move |&x| (x, y))).map(|(x, y)| f(x, y)))
}

fn fit() -> Figure {
    let (t, years) = (evenly(1900.0, 1920.0, 400), evenly(1900.0, 1920.0, 21));
    let mut panel = Panel::new("year", "population (thousands)");
    for (i, (name, mean, lag)) in [("prey", 28.0, 0.0), ("predator", 18.0, 1.1)].into_iter().enumerate() {
        let f = |t: f64| mean * (0.9 * (0.63 * (t - 1900.0) - lag).sin()).exp();
        let times = |factor: f64| t.iter().map(move |&t| factor * f(t));
        panel.push(Layer::band(&t, times(0.85), times(1.15)).label(name));
        panel.push(curve(&t, f).label(name));
        let noisy = years.iter().map(|&t| f(t) * (1.0 + 0.15 * (t * t).sin()));
        panel.push(Layer::markers(&years, noisy).shape([Shape::Circle, Shape::Triangle][i]).label(name));
    }
    Figure::new("Predator and prey, α = 0.55, β = 0.028")
        .caption("Invented data; bands are ±15%.")
        .panel(panel)
}

fn phase() -> Figure {
    let rate = |x: f64, y: f64| (x * (3.0 - x - 2.0 * y), y * (2.0 - x - y));
    let step = |&(x, y): &(f64, f64)| Some((x + 0.01 * rate(x, y).0, y + 0.01 * rate(x, y).1));
    let path = |x, y| std::iter::successors(Some((x, y)), step).take(1500);
    let winner = |x, y| f64::from(path(x, y).last().is_some_and(|(x, y)| y > x));
    let basins = heat(&evenly(0.01, 3.29, 165), &evenly(0.01, 2.49, 125), winner);
    let (x, y): (Vec<_>, Vec<_>) =
        (0..300).map(|i| (0.165 * (f64::from(i % 20) + 0.5), 0.166 * (f64::from(i / 20) + 0.5))).unzip();
    let (dx, dy): (Vec<_>, Vec<_>) = x.iter().zip(&y).map(|(&x, &y)| rate(x, y)).unzip();
    let mut panel = Panel::new(Axis::new("u[1]").range(0.0, 3.3), Axis::new("u[2]").range(0.0, 2.5))
        .layer(basins.categories(["u[1] wins", "u[2] wins"]).pale())
        .layer(Layer::arrows(x, y, dx, dy))
        .layer(curve(&[0.0, 4.0], |x| 1.5 - x / 2.0).dashed().label("u[1]′ = 0"))
        .layer(curve(&[0.0, 4.0], |x| 2.0 - x).dotted().label("u[2]′ = 0"));
    for (x, y) in [(0.1, 0.1), (0.05, 0.2), (3.0, 2.3), (2.0, 2.4)] {
        panel.push(Layer::line(path(x, y).map(|p| p.0), path(x, y).map(|p| p.1)).ink().width(1.0));
    }
    panel.push(Layer::markers([3.0, 0.0], [0.0, 2.0]).ink().size(9.0).label("stable"));
    panel.push(Layer::markers([1.0], [1.0]).ink().size(9.0).half().label("saddle"));
    panel.push(Layer::markers([0.0], [0.0]).ink().size(9.0).open().label("unstable"));
    Figure::new("Competition").panel(panel)
}

fn orbit(values: u32, kept: usize) -> Figure {
    let mut density = Density::new(2.8, 4.0);
    for r in evenly(2.8, 4.0, values) {
        let orbit = std::iter::successors(Some(0.3), |x| Some(r * x * (1.0 - x)));
        orbit.skip(1000).take(kept).for_each(|x| density.add(r, x));
    }
    Figure::new("The logistic map").panel(Panel::new("r", "x").layer(density))
}

fn branches() -> Figure {
    let branch = |from, to| {
        let x = evenly(from, to, 100);
        Layer::line(x.iter().map(|x| x * x * x - 3.0 * x), &x).colour(0)
    };
    let panel = Panel::new("μ", "x_min")
        .layers([
            branch(-2.2, -1.0).label("stable"),
            branch(-1.0, 1.0).dashed().label("unstable"),
            branch(1.0, 2.2),
        ])
        .layer(Layer::markers([2.0, -2.0], [-1.0, 1.0]).shape(Shape::Square).label("fold"))
        .layer(Layer::markers([-1.97], [1.1]).shape(Shape::Diamond).open().label("Hopf"))
        .layers([Layer::text(2.0, -1.0, "fold, μ = 2"), Layer::text(-2.0, 1.0, "fold, μ = −2")])
        .layers([Layer::text(-1.97, 1.1, "Hopf"), Layer::vertical(0.0).dotted()]);
    panel.into()
}

fn maps() -> Figure {
    let (x, t) = (evenly(0.0, 100.0, 200), evenly(0.0, 40.0, 150));
    let front = heat(&x, &t, |x, t| 2e9 / (1.0 + (0.3 * (x - 2.0 * t - 10.0)).exp()));
    let rates: Vec<_> = evenly(-2.0, 2.0, 30).iter().map(|e| 10f64.powf(*e)).collect();
    let signed =
        heat(&rates, &t, |r, t| if r * t > 900.0 { f64::NAN } else { r.ln().sin() * (t / 9.0).cos() - 0.2 });
    let policy = heat(&evenly(1.0, 20.0, 20), &evenly(0.0, 8.0, 9), |t, x| ((x + t / 5.0) / 4.5).floor());
    let henon = std::iter::successors(Some((0.0, 0.0)), |(x, y)| Some((1.0 - 1.4 * x * x + y, 0.3 * x)));
    let (u, v): (Vec<f64>, Vec<f64>) = henon.skip(100).take(100_000).unzip();
    Figure::new("Maps").panels([
        Panel::new("x", "t").title("A front").layer(front.label("density")),
        Panel::new(Axis::new("r").log(), "K")
            .title("Exponent")
            .layer(signed.diverging().label("λ").missing("diverges")),
        Panel::new(Axis::new("day").integer(), Axis::new("reserves").integer())
            .title("Policy")
            .layer(policy.categories(["forage", "hide", "rest"])),
        Panel::new("x", "y").title("Hénon").layer(Layer::cloud(u, v)),
    ])
}

fn panels() -> Figure {
    let (t, days) = (evenly(0.0, 10.0, 200), evenly(0.0, 12.0, 13));
    let steps: Vec<_> = (0..8).map(|k| 0.5f64.powi(k)).collect();
    let errors = [("Euler", 1), ("Heun", 2), ("RK4", 4)].into_iter().flat_map(|(name, order)| {
        let error: Vec<_> = steps.iter().map(|h| 0.1 * h.powi(order)).collect();
        [Layer::line(&steps, &error).label(name), Layer::markers(&steps, &error).open().label(name)]
    });
    let many = |count: u32| {
        (1..=count)
            .map(|i| curve(&t, |t| f64::from(i) * t / (2.0 + t)).label(format!("u[{i}]")))
            .collect::<Vec<_>>()
    };
    Figure::new("").columns(2).panels([
        Panel::new(Axis::new("step h").log(), Axis::new("error").log()).layers(errors),
        Panel::new(
            Axis::new("").categories(["birth rate", "carrying capacity", "β", "handling time"]),
            "elasticity",
        )
        .layer(Layer::bars([0.0, 1.0, 2.0, 3.0], [0.8, 0.3, -0.4, 0.1]).label("prey"))
        .layer(Layer::bars([0.0, 1.0, 2.0, 3.0], [0.2, 0.9, 0.5, -0.3]).label("predator")),
        Panel::new("t", "u").layers(many(10)),
        Panel::new("t", "u").layers(many(60)),
        Panel::new("n", "X").layer(curve(&days, |n| (n * n) % 7.0).staircase()),
        Panel::new("age", "share").layer(Layer::bars(&days, days.iter().map(|age| (-age / 4.0).exp()))),
    ])
}

fn long() -> Figure {
    let t = evenly(0.0, 20_000.0, 2_000_000);
    let chaos: Vec<f64> =
        std::iter::successors(Some(0.3), |x| Some(3.9 * x * (1.0 - x))).take(t.len()).collect();
    let radius = |t: &f64| 1.0 - (-t / 20.0).exp();
    Figure::new("Two million points each").panels([
        Panel::new("t", "x").layer(curve(&t, |t| t.sin() * (t / 3000.0).cos())),
        Panel::new("x", "next x").layer(Layer::line(&chaos[1..], &chaos[..chaos.len() - 1])),
        Panel::new("x", "y")
            .layer(Layer::line(t.iter().map(|t| radius(t) * t.cos()), t.iter().map(|t| radius(t) * t.sin()))),
    ])
}

fn awkward() -> Figure {
    let t = evenly(0.0, 1.0, 50);
    let log = || Axis::new("y").log();
    Figure::new("<b>& ∂u/∂t ≤ √2 ∑ R₀ → ∞").panels([
        Panel::new("x", "y").title("empty"),
        Panel::new("x", "y").title("constant").layer(curve(&t, |_| 3.0)),
        Panel::new("x", log()).title("not positive").layer(curve(&t, |t| (9.0 * t).sin())),
        Panel::new("x", log()).title("600 decades").layer(curve(&t, |t| 10f64.powf(600.0 * t - 300.0))),
        Panel::new("x", "y").title("huge").layer(curve(&t, |t| 1.7e308 * (2.0 * t - 1.0))),
        Panel::new("x", "y").title("nearly constant").layer(curve(&t, |t| 1.0 + 1e-9 * t)),
        Panel::new("x", "y").title("one point").layer(curve(&[1e-300], |_| 0.0)),
        Panel::new("x", "y").title("all NaN").layer(heat(&t, &t, |_, _| f64::NAN)),
        Panel::new("x", "y").title("a small sweep").layers(orbit(60, 50).panels.remove(0).layers),
    ])
}
