//! A point of a walk: `(x, y)`, or `(x, y, z)` where the tag's height changes.

use std::fmt;

use glam::DVec2;
use serde::de::{Error, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Waypoint {
    pub(crate) place: DVec2,
    /// Without it, the tag stays as high as it was.
    pub(crate) z: Option<f64>,
}

impl Serialize for Waypoint {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.z {
            Some(z) => self.place.extend(z).to_array().serialize(serializer),
            None => self.place.to_array().serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Waypoint {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_tuple_struct("DVec2", 3, Coordinates)
    }
}

struct Coordinates;

impl<'de> Visitor<'de> for Coordinates {
    type Value = Waypoint;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("(x, y) or (x, y, z)")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Waypoint, A::Error> {
        match std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<Vec<f64>, _>>()?[..] {
            [x, y] => Ok(Waypoint { place: DVec2::new(x, y), z: None }),
            [x, y, z] => Ok(Waypoint { place: DVec2::new(x, y), z: Some(z) }),
            ref other => Err(A::Error::invalid_length(other.len(), &self)),
        }
    }
}
