//! Damaged files give an error or a model that prints and exports, and never a panic.

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use verhulst_exchange::{import, to_sbml, to_xpp};
use verhulst_model::Model;

const SCRAPS: [&str; 24] = [
    "", "(", ")", "[", "]", "{", "}", "<", ">", "'", "=", "\\\n", "\n", "-", "é", "@", "%", "1e999", "0",
    "t", "NaN", "..", "<apply>", "</ci>",
];

/// Each edit replaces a word or a mark by a scrap, or by another of the text's own.
fn mangle(text: &str, edits: &[(Index, Index, bool)]) -> String {
    let letters: Vec<char> = text.chars().collect();
    let own: Vec<String> =
        letters.chunk_by(|a, b| a.is_alphanumeric() && b.is_alphanumeric()).map(String::from_iter).collect();
    let mut pieces = own.clone();
    for (place, choice, is_scrap) in edits {
        *place.get_mut(&mut pieces) =
            if *is_scrap { (*choice.get(&SCRAPS)).to_owned() } else { choice.get(&own).clone() };
    }
    pieces.concat()
}

/// A stretch of the text left out, doubled, or repeated until what it opens is nested beyond any limit.
fn stutter(text: &str, place: Index, length: usize, times: usize) -> String {
    let letters: Vec<char> = text.chars().collect();
    let (before, rest) = letters.split_at(place.index(letters.len()));
    let (stretch, after) = rest.split_at(length.min(rest.len()));
    [before, &stretch.repeat(times), after].concat().into_iter().collect()
}

fn times() -> impl Strategy<Value = usize> {
    prop_oneof![5 => Just(0), 5 => Just(2), 1 => Just(1_200)]
}

fn survives(name: &str, text: &str) {
    match import(name, text).unwrap() {
        Ok(imported) => {
            Model::parse(&imported.model.to_string()).unwrap_or_else(|error| panic!("{error}"));
            drop((to_sbml(&imported.model), to_xpp(&imported.model)));
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(8),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn xpp(edits in prop::collection::vec(any::<(Index, Index, bool)>(), 1..4)) {
        survives("test.ode", &mangle(crate::xpp::SAMPLE, &edits));
    }

    #[test]
    fn sbml(edits in prop::collection::vec(any::<(Index, Index, bool)>(), 1..3)) {
        survives("test.xml", &mangle(&crate::sbml::document(crate::sbml::CELL), &edits));
    }

    #[test]
    fn xpp_with_a_stutter(place: Index, length in 1..12usize, times in times()) {
        survives("test.ode", &stutter(crate::xpp::SAMPLE, place, length, times));
    }

    #[test]
    fn sbml_with_a_stutter(place: Index, length in 1..30usize, times in times()) {
        survives("test.xml", &stutter(&crate::sbml::document(crate::sbml::CELL), place, length, times));
    }

    /// Swapping ids keeps the XML whole, and so reaches the rules about what may set what.
    #[test]
    fn sbml_with_swapped_ids(swaps in prop::collection::vec(any::<(Index, Index)>(), 1..4)) {
        let ids = ["A", "B", "C", "cell", "k", "p", "slope", "speed", "r", "n", "u"];
        let text = crate::sbml::document(crate::sbml::CELL);
        let mut pieces: Vec<&str> = text.split_inclusive(['\'', '<', '>']).flat_map(|piece| <[_; 2]>::from(piece.split_at(piece.len() - 1))).collect();
        let places: Vec<usize> = (0..pieces.len()).filter(|&place| ids.contains(&pieces[place])).collect();
        for (place, id) in swaps {
            pieces[*place.get(&places)] = ids[id.index(ids.len())];
        }
        survives("test.xml", &pieces.concat());
    }
}
