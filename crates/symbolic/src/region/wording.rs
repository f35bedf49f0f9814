//! What a region rests on, and which ranges and signs it could not use, in words.

use verhulst_algebra::to_f64;
use verhulst_model::Model;
use verhulst_words::{listed, short};

use super::{LOW, LostEnd, Region};

const MOST_NAMED: usize = 4;

impl Region {
    /// The bounds on totals that the states' ranges rest on, as in `S + I <= N`.
    pub fn totals(&self) -> &[String] {
        &self.totals
    }

    /// A sentence on the declared ranges that are not used, and with `signs` one on the states that may turn negative.
    pub fn unused(&self, model: &Model, signs: bool) -> Vec<String> {
        if self.is_unfinished {
            let text =
                "No state's sign or range is used, as the model is too large to prove that any is kept.";
            return signs.then(|| text.to_owned()).into_iter().collect();
        }
        let name = |lost: &LostEnd| model.name_of(model.states()[lost.state]);
        let because =
            |all: &[&LostEnd]| all[0].reason.as_ref().map_or(String::new(), |why| format!(" ({why})"));
        let (ranges, others): (Vec<_>, Vec<_>) = self.lost.iter().partition(|lost| lost.end.is_declared);
        let mut sentences = Vec::new();
        if !ranges.is_empty() {
            let bound = |lost: &LostEnd| {
                let relation = if lost.side == LOW { ">=" } else { "<=" };
                format!("{} {relation} {}", name(lost), short(to_f64(&lost.end.at)))
            };
            sentences.push(format!(
                "A range on `init` is about the first value. The equations are not proved to keep {}{}, so that is not assumed.",
                some(&ranges, bound),
                because(&ranges)
            ));
        }
        if signs && !others.is_empty() {
            sentences.push(format!(
                "The equations are not proved to keep {} from turning negative{}, so no sign is assumed.",
                some(&others, name),
                because(&others)
            ));
        }
        sentences
    }
}

fn some(all: &[&LostEnd], text: impl Fn(&LostEnd) -> String) -> String {
    let shown = if all.len() > MOST_NAMED { MOST_NAMED - 1 } else { all.len() };
    let more = (shown < all.len()).then(|| format!("{} more", all.len() - shown));
    listed(all[..shown].iter().map(|lost| text(lost)).chain(more))
}
