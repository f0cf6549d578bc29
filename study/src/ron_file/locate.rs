//! Finds a value's place in RON text.
//!
//! Serde keeps no positions, but RON's raw values are slices of the text, so reading one level at
//! a time leads to any value's offset.

use std::collections::HashMap;
use std::fmt;

use ron::value::RawValue;
use serde::de::{DeserializeSeed, Deserializer, MapAccess, Visitor};
use wavewalk_building::{Place, Step};

use super::ron_options;

/// The text of a value or, if it is left out, of what would hold it.
pub(super) fn text_at<'a>(text: &'a str, place: &Place) -> &'a str {
    let mut value = text;
    for step in &place.0 {
        let Some(inner) = descend(value, step) else { break };
        value = inner.trim().get_ron();
    }
    value
}

/// Both counted from 1.
pub(super) fn line_and_column(text: &str, place: &Place) -> (usize, usize) {
    let value = text_at(text, place);
    let before = &text[..value.as_ptr().addr() - text.as_ptr().addr()];
    let line = before.rsplit('\n').next().unwrap_or_default();
    (before.matches('\n').count() + 1, line.chars().count() + 1)
}

fn descend<'a>(value: &'a str, step: &Step) -> Option<&'a RawValue> {
    match step {
        Step::Index(index) => ron_options().from_str::<Vec<&RawValue>>(value).ok()?.get(*index).copied(),
        Step::Key(key) => ron_options().from_str::<HashMap<String, &RawValue>>(value).ok()?.get(key).copied(),
        Step::Field(name) => {
            let without_type_name = value.trim_start_matches(|letter: char| letter.is_ascii_alphanumeric());
            ron_options().from_str_seed(without_type_name, Field(name)).ok()?
        }
    }
}

/// Reads one field of any struct.
struct Field(&'static str);

impl<'de> DeserializeSeed<'de> for Field {
    type Value = Option<&'de RawValue>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_struct("", &[], self)
    }
}

impl<'de> Visitor<'de> for Field {
    type Value = Option<&'de RawValue>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a struct")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Self::Value, A::Error> {
        let mut found = None;
        while let Some((name, value)) = fields.next_entry::<String, &RawValue>()? {
            found = found.or((name == self.0).then_some(value));
        }
        Ok(found)
    }
}
