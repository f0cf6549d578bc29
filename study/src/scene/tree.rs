//! A scene as a tree of values, in which any setting is found by its name.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::{Value, json};
use wavewalk_building::unknown_name;

use super::Scene;
use super::file::{SceneFile, VERSION};
use crate::ron_file::ron_options;

const SHORT_NAMES: [(&str, &str); 8] = [
    ("slot_ms", "ranging.slot_ms"),
    ("speed", "walks.speed"),
    ("tags", "ranging.tags"),
    ("protocol", "ranging.protocol"),
    ("distance", "ranging.distance"),
    ("noise", "ranging.noise"),
    ("grid", "map.grid_m"),
    ("channel", "radios.channel"),
];

/// One step toward a value.
#[derive(Clone)]
struct Step {
    /// A field's name, a map's key or an index.
    name: String,
    /// The id or tag of a list's item.
    alias: Option<String>,
    /// A key that leaves this step out means all its siblings: an item of a list, a radio, or its kind.
    is_one_of_many: bool,
}

/// The settings that a name stands for: one, or the same one of many items.
#[derive(Clone, Debug)]
pub(crate) struct Key {
    /// Such as `walks.speed`.
    pub(crate) full_name: String,
    /// In the notation of RFC 6901.
    pointers: Vec<String>,
}

impl Key {
    /// Among the settings of a run. The error lists the known names.
    pub(crate) fn find(tree: &Value, name: &str) -> Result<Self, String> {
        let long = SHORT_NAMES.iter().find(|short| short.0 == name).map_or(name, |short| short.1);
        let (words, mut known, mut found) = (words(long), BTreeSet::new(), IndexMap::<_, (_, Vec<_>)>::new());
        visit(tree, &mut Vec::new(), &mut |steps, value| {
            if steps[0].name == "placement" {
                return;
            }
            let is_without_section = !steps[0].is_one_of_many && spells(&words, &steps[1..]);
            if spells(&words, steps) || is_without_section {
                let rank = (!spells(&words, steps), steps.iter().any(|step| step.is_one_of_many));
                found.entry(full_name(steps)).or_insert((rank, Vec::new())).1.push(pointer(steps));
            }
            if !value.is_object() && !value.get(0).is_some_and(Value::is_object) {
                known.insert(full_name(steps));
            }
        });
        let best = found.values().map(|own| own.0).min();
        found.retain(|_, own| Some(own.0) == best);
        if found.len() > 1 {
            let names: Vec<_> = found.into_keys().collect();
            return Err(format!("the key {name:?} can mean {}; give one of those", names.join(" or ")));
        }
        let short = SHORT_NAMES.iter().map(|short| short.0).chain(["anchors"]);
        let (full_name, (_, pointers)) = found.pop().ok_or_else(|| match long == name {
            true => unknown_name("key", name, short.chain(known.iter().map(String::as_str))),
            false => format!("the key {name:?} stands for {long}, which this scene does not have"),
        })?;
        Ok(Self { full_name, pointers })
    }

    /// The text is a number, a word, or anything as the scene file writes it.
    pub(crate) fn set(&self, tree: &mut Value, text: &str) -> Result<(), String> {
        let read = match text {
            "none" | "None" => Some(Value::Null),
            _ if text.starts_with(['(', '[', '{', '"']) => {
                let value =
                    ron_options().from_str::<ron::Value>(text).map_err(|error| error.code.to_string())?;
                Some(json!(value))
            }
            _ => text.parse().map(Value::Bool).ok().or_else(|| number(text)),
        };
        // Flags write a choice as "round-robin", and files as round_robin.
        let is_choice = ["protocol", "schedule", "model", "level", "polarisation", "solver"]
            .iter()
            .any(|end| self.full_name.ends_with(end));
        let word = || if is_choice { text.replace('-', "_") } else { text.to_owned() }.into();
        for pointer in &self.pointers {
            let Some(value) = tree.pointer_mut(pointer) else {
                return Err("another key has removed it".into());
            };
            *value =
                read.clone().filter(|read| !(value.is_string() && read.is_number())).unwrap_or_else(word);
        }
        Ok(())
    }
}

fn number(text: &str) -> Option<Value> {
    let number = text.parse::<f64>().ok().filter(|number| number.is_finite())?;
    Some(if number.fract() == 0.0 && number.abs() < 1e15 { json!(number as i64) } else { json!(number) })
}

/// `walks[0].speed` has three. Quotes keep a name with dots whole.
fn words(name: &str) -> Vec<&str> {
    let parts = name.split('"').enumerate();
    let words =
        parts.flat_map(|(index, part)| part.split(move |letter| index % 2 == 0 && ".[]".contains(letter)));
    words.filter(|word| !word.is_empty()).collect()
}

fn visit(value: &Value, steps: &mut Vec<Step>, each: &mut impl FnMut(&[Step], &Value)) {
    let is_in_radios = (1..=2).contains(&steps.len()) && steps[0].name == "radios";
    let fields =
        value.as_object().into_iter().flatten().map(|(name, inner)| (name.clone(), is_in_radios, inner));
    let items = value
        .as_array()
        .into_iter()
        .flatten()
        .enumerate()
        .map(|(index, inner)| (index.to_string(), true, inner));
    for (name, is_one_of_many, inner) in fields.chain(items) {
        let alias = inner.get("id").or(inner.get("tag")).and_then(Value::as_str).map(str::to_owned);
        steps.push(Step { name, alias, is_one_of_many });
        each(steps, inner);
        visit(inner, steps, each);
        steps.pop();
    }
}

/// Whether the words name the last step, and all those before it that cannot be left out.
fn spells(words: &[&str], steps: &[Step]) -> bool {
    match (words, steps) {
        ([word, later_words @ ..], [step, later @ ..]) => {
            let is_named = *word == step.name || step.alias.as_deref() == Some(word);
            (is_named && spells(later_words, later)) || (step.is_one_of_many && spells(words, later))
        }
        _ => words.is_empty() && steps.is_empty(),
    }
}

fn full_name(steps: &[Step]) -> String {
    steps.iter().filter(|step| !step.is_one_of_many).map(|step| &*step.name).collect::<Vec<_>>().join(".")
}

fn pointer(steps: &[Step]) -> String {
    steps.iter().map(|step| format!("/{}", step.name.replace('~', "~0").replace('/', "~1"))).collect()
}

impl Scene {
    /// Every setting, those left at their defaults too.
    pub(crate) fn tree(&self) -> Value {
        json!(self)
    }

    /// The scene that a changed tree describes, not yet checked.
    pub(crate) fn with_tree(&self, mut tree: Value) -> Result<Self, String> {
        tree["version"] = VERSION.into();
        Ok(SceneFile::deserialize(tree).map_err(|error| error.to_string())?.into_scene(self.source.clone()))
    }

    /// The settings in which another scene differs, each as `name=value`.
    pub(crate) fn changes_in(&self, other: &Self) -> Vec<String> {
        let (own, mut changes) = (self.tree(), Vec::new());
        visit(&other.tree(), &mut Vec::new(), &mut |steps, value| {
            if !value.is_object() && !value.is_array() && own.pointer(&pointer(steps)) != Some(value) {
                changes.push(format!(
                    "{}={}",
                    full_name(steps),
                    value.as_str().map_or(value.to_string(), str::to_owned)
                ));
            }
        });
        changes
    }
}
