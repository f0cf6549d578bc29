//! Looks anchors up by the ids that a table gives.

use std::collections::HashMap;

/// Maps anchor ids to indices. It also matches ids that a spreadsheet has altered: another letter
/// case, a lost `0x` or leading zeros, or `12.0` for `12`.
pub struct AnchorIndex {
    exact: HashMap<String, usize>,
    /// Indices by normalised id. `None` where two ids normalise to the same text.
    normalised: HashMap<String, Option<usize>>,
}

impl AnchorIndex {
    /// Numbers the ids from 0.
    pub fn new<'a>(ids: impl Iterator<Item = &'a str>) -> Self {
        let exact: HashMap<String, usize> = ids.map(str::to_owned).zip(0..).collect();
        let mut normalised = HashMap::new();
        for (id, &index) in &exact {
            normalised.entry(normalise(id)).and_modify(|earlier| *earlier = None).or_insert(Some(index));
        }
        Self { exact, normalised }
    }

    /// The index of the anchor with this id. `None` if the id is unknown or ambiguous.
    pub fn index_of(&self, id: &str) -> Option<usize> {
        self.exact
            .get(id)
            .copied()
            .or_else(|| *self.normalised.get(&normalise(id)).filter(|_| !id.is_empty())?)
    }
}

fn normalise(id: &str) -> String {
    let id = id.strip_prefix("0x").unwrap_or(id);
    id.strip_suffix(".0").unwrap_or(id).trim_start_matches('0').to_lowercase()
}
