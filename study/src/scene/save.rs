//! A changed scene as text: the user's own file, with only the changed values written anew.

use std::path::Path;

use serde_json::Value;
use wavewalk_building::Place;

use super::{Scene, SceneAnchor};
use crate::ron_file::{Source, named_from, one_line, one_to_a_line};

impl Scene {
    /// The file as it would read in another folder, with the anchors as they are now.
    pub(crate) fn source_in(&self, folder: &Path) -> Source {
        let mut source = self.source.clone();
        if let Some(file) = &self.ranging.noise_file {
            source.set(&Place::of("ranging"), "noise_file", &named_from(folder, file));
        }
        source.set(
            &Place::default(),
            "anchors",
            &one_to_a_line(['[', ']'], self.anchors.iter().map(anchor_text)),
        );
        source
    }
}

/// Without the fields that it leaves to their defaults.
fn anchor_text(anchor: &SceneAnchor) -> String {
    let given = serde_json::json!(anchor);
    let mut text = one_line(anchor);
    for (name, value) in given.as_object().into_iter().flatten() {
        let default = match value {
            Value::Null => "None",
            Value::Array(items) if items.is_empty() => "[]",
            _ => continue,
        };
        if let Some(start) = text.rfind(&format!(", {name}: {default}")) {
            text.replace_range(start..start + name.len() + default.len() + 4, "");
        }
    }
    text
}
