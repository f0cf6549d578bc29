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
    let mut value = root(text);
    for step in &place.0 {
        let Some(inner) = descend(value, step) else { break };
        value = inner.trim().get_ron();
    }
    value
}

/// Both counted from 1. None if the file leaves the whole section out.
pub(super) fn line_and_column(text: &str, place: &Place) -> Option<(usize, usize)> {
    let value = Some(text_at(text, place)).filter(|value| value.as_ptr() != root(text).as_ptr())?;
    let before = &text[..value.as_ptr().addr() - text.as_ptr().addr()];
    let line = before.rsplit('\n').next().unwrap_or_default();
    Some((before.matches('\n').count() + 1, line.chars().count() + 1))
}

fn descend<'a>(value: &'a str, step: &Step) -> Option<&'a RawValue> {
    match step {
        Step::Index(index) => ron_options().from_str::<Vec<&RawValue>>(value).ok()?.get(*index).copied(),
        Step::Key(key) => ron_options().from_str::<HashMap<String, &RawValue>>(value).ok()?.get(key).copied(),
        Step::Field(name) => fields(value)?.into_iter().find(|field| field.0 == *name).map(|field| field.1),
    }
}

/// The fields of any struct, in the order of the text.
pub(super) fn fields(value: &str) -> Option<Vec<(String, &RawValue)>> {
    let without_type_name = value.trim_start_matches(|letter: char| letter.is_ascii_alphanumeric());
    ron_options().from_str_seed(without_type_name, Fields).ok()
}

struct Fields;

impl<'de> DeserializeSeed<'de> for Fields {
    type Value = Vec<(String, &'de RawValue)>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_struct("", &[], self)
    }
}

impl<'de> Visitor<'de> for Fields {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a struct")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| fields.next_entry().transpose()).collect()
    }
}

/// The file's one value, without the comments and attributes before it.
pub(super) fn root(text: &str) -> &str {
    ron_options().from_str::<&RawValue>(text).map_or(text, |value| value.trim().get_ron())
}
