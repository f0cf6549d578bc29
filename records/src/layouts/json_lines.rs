//! JSON Lines: one object on each line, whose keys are the columns. A list of objects in it gives one row
//! each.

use indexmap::IndexSet;
use serde_json::{Map, Value};

use super::rewritten::{Rewritten, numbered_lines};
use crate::column::ROUND;

/// A text is JSON Lines if most of this many first lines are objects.
const LINES_TESTED: usize = 20;
const MAX_KEYS: usize = 2_000;

type Cells = Vec<(String, String)>;

fn object(line: &str) -> Option<Map<String, Value>> {
    serde_json::from_str(line.trim_end_matches(',')).ok()
}

pub(super) fn rewrite(text: &str) -> Option<Rewritten> {
    let first = numbered_lines(text).take(LINES_TESTED);
    if 2 * first.clone().filter(|(line, _)| object(line).is_some()).count() <= first.count() {
        return None;
    }
    let (mut rows, mut damaged, mut keys) = (Vec::new(), Vec::new(), IndexSet::new());
    for (index, (line, number)) in numbered_lines(text).enumerate() {
        let Some(object) = object(line) else {
            damaged.push(number);
            continue;
        };
        let (mut shared, mut items) = (Cells::new(), Vec::new());
        flatten("", &object, &mut shared, &mut items);
        if items.is_empty() {
            // An empty list is a round in which nothing was heard.
            items.extend(
                (!object.values().any(|value| value.as_array().is_some_and(Vec::is_empty))).then(Cells::new),
            );
        } else {
            shared.push((ROUND.name.into(), (index - damaged.len()).to_string()));
        }
        for item in items {
            let cells = shared.iter().cloned().chain(item).map(|(key, cell)| (keys.insert_full(key).0, cell));
            rows.push((cells.collect::<Vec<_>>(), number));
        }
    }
    let keys: Vec<_> = Some(keys).filter(|keys| keys.len() <= MAX_KEYS)?.into_iter().collect();
    let mut table = Rewritten { damaged, ..Rewritten::new(&keys) };
    for (cells, number) in rows {
        let mut row = vec![String::new(); keys.len()];
        cells.into_iter().for_each(|(position, cell)| row[position] = cell);
        table.push(&row, number);
    }
    Some(table)
}

/// Collects an object's values in `cells`, and those of each object in a list in `items`.
fn flatten(parent: &str, object: &Map<String, Value>, cells: &mut Cells, items: &mut Vec<Cells>) {
    for (key, value) in object {
        let name = match (parent, &**key) {
            // The sketches for Makerfabs' ESP32 UWB boards send {"links": [{"A": id, "R": metres}]}.
            ("links", "A") => "anchor".into(),
            ("links", "R") => "range_m".into(),
            (_, "x" | "y" | "z") => format!("{parent}{key}"),
            _ => key.clone(),
        };
        match value {
            Value::Object(inner) => flatten(key, inner, cells, items),
            Value::Array(list) => {
                for inner in list.iter().filter_map(Value::as_object) {
                    let mut item = Cells::new();
                    flatten(key, inner, &mut item, &mut Vec::new());
                    items.push(item);
                }
            }
            Value::String(text) => cells.push((name, text.clone())),
            Value::Null => {}
            Value::Bool(_) | Value::Number(_) => cells.push((name, value.to_string())),
        }
    }
}
