//! The bundled models.

const EXAMPLES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

/// The names of the bundled models, in order.
pub fn examples() -> impl Iterator<Item = &'static str> {
    EXAMPLES.iter().map(|&(name, _)| name)
}

/// The text of a bundled model. In its name, `_` may stand for `-`, and `.pop` may follow.
pub fn example(name: &str) -> Option<&'static str> {
    let name = name.strip_suffix(".pop").unwrap_or(name).replace('_', "-");
    EXAMPLES.iter().find(|(bundled, _)| bundled.replace('_', "-") == name).map(|&(_, text)| text)
}
