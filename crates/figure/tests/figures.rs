//! Figures are drawn and then read back: pixels from the PNG, text and paths from the SVG.

use verhulst_figure::{Axis, Density, Error, Figure, Format, Frame, Heat, Layer, Panel, Scale, Theme};

const BLUE: [u8; 3] = [0x00, 0x72, 0xb2];
const ORANGE: [u8; 3] = [0xd5, 0x5e, 0x00];
const INK: [u8; 3] = [0x1a; 3];
const WHITE: [u8; 3] = [0xff; 3];

struct Picture {
    frame: Frame,
    columns: usize,
    pixels: Vec<u8>,
}

impl Picture {
    fn of(panel: Panel) -> Self {
        let figure = Figure::from(panel).size(320.0, 240.0);
        let file = std::io::Cursor::new(figure.render(Format::Png).unwrap());
        let mut reader = png::Decoder::new(file).read_info().unwrap();
        let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
        let info = reader.next_frame(&mut pixels).unwrap();
        assert_eq!((info.width, info.height), (1000, 750));
        Self { frame: figure.svg(Theme::Light).unwrap().panels[0], columns: 1000, pixels }
    }

    /// The colour at shares of the panel's width and height, from its bottom left.
    fn at(&self, across: f64, up: f64) -> [u8; 3] {
        let Frame { left, top, width, height, .. } = self.frame;
        let [x, y] = [left + across * width, top + (1.0 - up) * height].map(|place| (place * 3.125) as usize);
        self.pixels[4 * (y * self.columns + x)..][..3].try_into().unwrap()
    }
}

fn unit_square() -> Panel {
    Panel::new(Axis::new("x").range(0.0, 1.0), Axis::new("y").range(0.0, 1.0))
}

fn texts(figure: &Figure) -> Vec<String> {
    let svg = figure.svg(Theme::Light).unwrap().text;
    let document = roxmltree::Document::parse(&svg).unwrap();
    let nodes = document.descendants().filter(|node| node.has_tag_name("text"));
    nodes.map(|node| node.text().unwrap().to_owned()).collect()
}

#[test]
fn the_extension_names_the_format() {
    assert_eq!(Format::from_path("a.b/c.PNG"), Ok(Format::Png));
    assert_eq!(Format::from_path("c.jpg"), Err(Error::UnknownFormat("c.jpg".into())));
}

#[test]
fn a_point_on_log_axes_is_where_it_belongs_and_a_click_finds_it() {
    let panel = Panel::new(Axis::new("x").log().range(1.0, 1e4), Axis::new("y").range(8.0, 0.0));
    let picture = Picture::of(panel.layer(Layer::markers([10.0], [2.0])));
    assert_eq!(picture.at(0.25, 0.75), BLUE);
    let frame = picture.frame;
    let (x, y) = frame.data_at(frame.left + frame.width / 4.0, frame.top + frame.height / 4.0).unwrap();
    assert!((x - 10.0).abs() < 1e-12 && (y - 2.0).abs() < 1e-12);
    assert_eq!(frame.data_at(0.0, 0.0), None);
}

#[test]
fn nan_breaks_a_line_and_a_staircase_holds_its_value() {
    let line = Layer::line([0.0, 0.3, f64::NAN, 0.7, 1.0], [0.15; 5]);
    let stairs = Layer::line([0.0, 0.9], [0.45, 0.95]).staircase();
    let picture = Picture::of(unit_square().layers([line, stairs]));
    assert_eq!([0.1, 0.45, 0.9].map(|x| picture.at(x, 0.15)), [BLUE, WHITE, BLUE]);
    assert_eq!([picture.at(0.85, 0.45), picture.at(0.9, 0.7)], [ORANGE; 2]);
}

#[test]
fn a_million_points_make_a_small_file_that_keeps_a_spike() {
    let x = (0..1_000_000).map(|i| f64::from(i) / 1e6);
    let y = (0..1_000_000).map(|i| if i == 330_000 { 0.9 } else { 0.1 });
    let panel = unit_square().layer(Layer::line(x, y));
    assert!(Figure::from(panel.clone()).render(Format::Svg).unwrap().len() < 150_000);
    let picture = Picture::of(panel);
    assert_eq!([picture.at(0.33, 0.85), picture.at(0.35, 0.85)], [BLUE, WHITE]);
}

#[test]
fn many_laps_of_a_cycle_look_like_one() {
    let circle = |count: u32| {
        let angle = || (0..count).map(|i| f64::from(i) * 0.01);
        let line = Layer::line(angle().map(|a| 0.5 + 0.4 * a.cos()), angle().map(|a| 0.5 + 0.4 * a.sin()));
        unit_square().layer(line)
    };
    assert!(Figure::from(circle(200_000)).render(Format::Svg).unwrap().len() < 100_000);
    let (one, many) = (Picture::of(circle(630)), Picture::of(circle(200_000)));
    assert!(one.pixels.iter().zip(&many.pixels).all(|(a, b)| a.abs_diff(*b) < 200));
}

#[test]
fn heat_cells_follow_their_coordinates_in_any_order() {
    let heat = Heat::new([0.75, 0.25], [0.25, 0.75], [0.0, 1.0, f64::NAN, 0.0]).categories(["a", "b"]);
    let picture = Picture::of(unit_square().layer(heat));
    let corners = [(0.9, 0.1), (0.1, 0.1), (0.9, 0.9), (0.1, 0.9)].map(|(x, y)| picture.at(x, y));
    assert_eq!(corners, [BLUE, ORANGE, [0xb4; 3], BLUE]);
}

#[test]
fn a_diverging_map_is_neutral_at_zero() {
    let heat = Heat::new([0.1, 0.5, 0.9], [0.5], [-1.0, 0.0, 3.0]).diverging();
    let picture = Picture::of(unit_square().layer(heat));
    let [negative, zero, positive] = [0.1, 0.5, 0.9].map(|x| picture.at(x, 0.5));
    assert!(negative[2] > negative[0] && positive[0] > positive[2]);
    assert!(zero.iter().all(|&part| part > 230 && part.abs_diff(zero[0]) < 4));
}

#[test]
fn a_streamed_two_cycle_is_two_unbroken_lines() {
    let mut density = Density::new(0.0, 1.0);
    for i in 0..=300 {
        (0..400).for_each(|k| density.add(f64::from(i) / 300.0, [0.25, 0.75][k % 2]));
    }
    let picture = Picture::of(unit_square().layer(density));
    for x in (10..490).map(|i| f64::from(i) / 500.0) {
        assert_eq!([0.25, 0.5, 0.75].map(|y| picture.at(x, y)), [INK, WHITE, INK], "at {x}");
    }
}

#[test]
fn bars_at_one_place_stand_side_by_side() {
    let panel = Panel::new(Axis::new("").categories(["only"]), Axis::new("").range(0.0, 1.0));
    let picture = Picture::of(panel.layers([Layer::bars([0.0], [0.9]), Layer::bars([0.0], [0.5])]));
    assert_eq!([picture.at(0.3, 0.7), picture.at(0.7, 0.3), picture.at(0.7, 0.7)], [BLUE, ORANGE, WHITE]);
}

#[test]
fn labels_stay_text_and_the_svg_can_be_inlined_twice() {
    let labels = ["<b>&\"]]>", "u[1]", "β", "x_min"];
    let line = Layer::line([0.0, 1.0], [0.0, 1.0]).label(labels[3]);
    let figure = Figure::new(labels[0]).caption("a\0b").panel(Panel::new(labels[1], labels[2]).layer(line));
    let texts = texts(&figure);
    assert!(labels.iter().chain(&["a b"]).all(|label| texts.iter().any(|text| text == label)));
    let svg = figure.svg(Theme::Dark).unwrap().text;
    assert!([" id=", "<style", "font-family", "#ffffff"].iter().all(|part| !svg.contains(part)));
    let pdf = String::from_utf8_lossy(&figure.render(Format::Pdf).unwrap()).into_owned();
    assert!(pdf.contains("/FontFile2") && pdf.contains("<03B2>"));
}

#[test]
fn what_cannot_be_shown_is_reported_and_printed() {
    let mut density = Density::with_scales(1.0, 2.0, Scale::Linear, Scale::Log);
    [0.0, 1.0, f64::NAN].into_iter().for_each(|y| density.add(1.5, y));
    let line = Layer::line([1.0; 5], [0.0, -1.0, 2.0, f64::NAN, f64::INFINITY]);
    let figure = Figure::from(Panel::new("兎", Axis::new("y").log()).layer(line).layer(density));
    let expected = [
        "3 points are zero or negative and cannot be shown on a log scale.",
        "2 points are not finite and cannot be shown.",
        "The font lacks U+514E, drawn as boxes.",
    ];
    assert_eq!(figure.warnings(), expected);
    assert!(texts(&figure).ends_with(&figure.warnings()));
}

#[test]
fn a_crowded_legend_says_what_it_leaves_out() {
    let line = |i: u32| Layer::line([0.0, 1.0], [0.0, f64::from(i)]).label(format!("u[{i}]"));
    let panel = Panel::new("t", "u").layers((1..=250).map(line)).layer(line(0).label("mean").ink());
    let texts = texts(&panel.layers((251..=500).map(line)).into());
    assert!(["u[1]", "u[500]", "mean"].iter().all(|label| texts.iter().any(|text| text == label)));
    let shown = texts.iter().filter(|text| text.starts_with("u[")).count() + 1;
    assert!(texts.contains(&format!("{shown} of 501")));
}

#[test]
fn inconsistent_figures_are_errors() {
    let error = |figure: Figure| figure.render(Format::Svg).unwrap_err().to_string();
    assert!(error(unit_square().layer(Layer::line([1.0], [1.0, 2.0])).into()).contains("layer 1 of panel 1"));
    assert!(
        error(unit_square().layer(Heat::new([1.0], [1.0], [0.0; 0])).into()).contains("0 values for 1 × 1")
    );
    assert!(error(Figure::new("").size(f64::NAN, 300.0)).contains("size"));
}

#[test]
fn degenerate_data_stay_on_the_page_and_in_range() {
    let values =
        [f64::NAN, f64::INFINITY, f64::MIN, -1.0, 0.0, 5e-324, 1e-300, 1.0, 1.0 + 1e-15, 1e300, f64::MAX];
    let pairs = values.iter().enumerate().flat_map(|(i, &a)| values[i..].iter().map(move |&b| vec![a, b]));
    for (case, v) in pairs.chain([vec![]]).enumerate() {
        for log in [false, true] {
            let axis = Axis::new("").log_if(log);
            let (first, last) = (v.first().copied().unwrap_or(0.0), v.last().copied().unwrap_or(0.0));
            let mut density = Density::new(first, last);
            v.iter().for_each(|&value| density.add(value, value));
            let mut panel = Panel::new(axis.clone(), axis.clone().range(last, first));
            panel.layers = vec![
                Layer::line(&v, &v).dashed(),
                Layer::markers(&v, &v).half(),
                Layer::band(&v, &v, v.iter().rev()),
                Layer::bars(&v, &v),
                Layer::arrows(&v, &v, &v, &v),
                Layer::text(first, last, "a"),
                Layer::vertical(first),
                density.into(),
                Heat::new(&v, [last], &v).into(),
            ];
            let figure = Figure::from(panel).size(240.0, 100.0);
            let svg = figure.svg(Theme::Light).unwrap();
            let span = svg.panels[0].x;
            assert!(span.from < span.to && span.from.is_finite() && span.to.is_finite(), "{v:?}: {span:?}");
            let shown = v.iter().filter(|x| x.is_finite() && (!log || **x > 0.0));
            assert!(shown.into_iter().all(|x| (span.from..=span.to).contains(x)), "{v:?}: {span:?}");
            let document = roxmltree::Document::parse(&svg.text).unwrap();
            let paths = document.root_element().children().filter_map(|node| node.attribute("d"));
            for number in paths.flat_map(|d| d.split(['M', 'L', 'C', 'Z', ' '])).filter(|n| !n.is_empty()) {
                assert!(
                    (0.5..400.0).contains(&number.parse::<f64>().unwrap())
                        || ["0", "240", "100"].contains(&number),
                    "{v:?}: {number}"
                );
            }
            if case % 8 == 0 {
                assert!(figure.render(Format::Png).unwrap().starts_with(b"\x89PNG"));
                assert!(figure.render(Format::Pdf).unwrap().starts_with(b"%PDF"));
            }
        }
    }
}

#[test]
fn panels_share_one_whole_legend() {
    let labels =
        ["unstable equilibrium", "stable equilibrium", "a label that is far longer than any panel is wide"];
    let line = |label: &str| Layer::line([0.0, 1.0], [0.0, 1.0]).label(label);
    let panels = (0..3).map(|first| unit_square().layers(labels[first..].iter().map(|label| line(label))));
    let shared = texts(&Figure::new("").panels(panels));
    assert!(labels.iter().all(|label| shared.iter().filter(|text| text == label).count() == 1));
    // One colour with two meanings needs two legends, which break their labels rather than cut them.
    let panels = [labels[0], labels[2], labels[0]].map(|label| unit_square().layer(line(label).colour(0)));
    let apart = texts(&Figure::new("").panels(panels));
    assert!(
        apart.join(" ").contains(labels[2]) && apart.iter().filter(|text| *text == labels[0]).count() == 2
    );
}

#[test]
fn dashes_survive_overlaps_and_short_pieces() {
    let dashed = |from: f64, to: f64| Layer::line([from, to], [0.5; 2]).dashed().colour(0);
    let blank = |layers: Vec<Layer>| {
        let picture = Picture::of(unit_square().layers(layers));
        (200..800).filter(|&k| !picture.at(f64::from(k) / 1000.0, 0.5).iter().any(|&part| part < 200)).count()
    };
    let alone = blank(vec![dashed(0.0, 1.0)]);
    let overlapping =
        (0..9).map(|k| f64::from(k) * 0.013).flat_map(|at| [dashed(at, 1.0), dashed(1.0 - at, 0.0)]);
    let pieces = (0..200).map(|k| f64::from(k * 77 % 200) / 200.0).map(|at| dashed(at, at + 0.005));
    assert!(
        alone > 120
            && blank(overlapping.collect()) > alone * 3 / 4
            && blank(pieces.collect()) > alone * 3 / 4
    );
}

#[test]
fn an_amount_starts_at_zero_unless_that_would_mislead() {
    let bottom = |is_population: bool, y: [f64; 2]| {
        let panel = Panel::new("t", Axis::new("y").amount(is_population)).layer(Layer::line([0.0, 1.0], y));
        Figure::from(panel).svg(Theme::Light).unwrap().panels[0].y.from
    };
    assert_eq!(
        [bottom(true, [288.0, 291.0]), bottom(true, [-1e-12, 1.0]), bottom(false, [5.0, 9.0])],
        [0.0; 3]
    );
    assert!(bottom(false, [288.0, 291.0]) > 287.0 && bottom(true, [-1.0, 1.0]) < -1.0);
}
