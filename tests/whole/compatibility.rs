//! What users have stored must keep its meaning. Files in `tests/compatibility` may be added, but never changed.
//!
//! Each line of `results.jsonl` is a command and what it printed when the format was released. Later releases may add
//! keys, and reword messages.

use std::path::Path;

use rayon::prelude::*;
use serde_json::Value;

use crate::common::verhulst_in;

fn is_kept(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| is_kept(old, new)))
        }
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(old, new)| is_kept(old, new))
        }
        (Value::Number(old), Value::Number(new)) => {
            let (old, new) = (old.as_f64().unwrap(), new.as_f64().unwrap());
            (old - new).abs() <= 1e-6 * old.abs() + 1e-9
        }
        _ => old == new,
    }
}

#[test]
fn stored_models_give_their_stored_results() {
    let folder = Path::new("tests/compatibility");
    let results = std::fs::read_to_string(folder.join("results.jsonl")).unwrap();
    assert!(results.lines().count() > 20);
    results.par_lines().for_each(|line| {
        let old: Value = serde_json::from_str(line).unwrap();
        let command = old["command"].as_str().unwrap();
        let new = verhulst_in(folder, &format!("{command} --json"), b"").json();
        assert!(is_kept(&old["result"], &new), "verhulst {command}\nwas {}\nis {new}", old["result"]);
    });
}
