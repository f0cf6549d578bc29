//! What a link's two antennas and the wearer make of its paths.

use std::borrow::Cow;

use wavewalk_raytrace::Path;

use crate::{Antenna, Pattern, Worn};

/// The tag's end of a link.
#[derive(Clone, Copy)]
pub struct TagEnd<'a> {
    /// It turns with the wearer.
    pub antenna: &'a Antenna,
    /// Where it is carried.
    pub worn: Worn,
    /// Anticlockwise from +x.
    pub heading_rad: f32,
}

/// The anchor's end. The ray engine has already given the paths its polarisation.
#[derive(Clone, Copy)]
pub struct AnchorEnd<'a> {
    /// As it is mounted.
    pub antenna: &'a Antenna,
    /// In all directions, beside its pattern's.
    pub gain_db: f64,
    /// At which the paths were traced.
    pub frequency_ghz: f64,
}

impl AnchorEnd<'_> {
    /// The paths as they reach the receiver, earliest first.
    pub fn paths_to<'a>(&self, tag: TagEnd, paths: &'a [Path]) -> Cow<'a, [Path]> {
        let is_isotropic = [self.antenna, tag.antenna].iter().all(|own| own.pattern == Pattern::Isotropic);
        if is_isotropic && tag.antenna.is_vertical() && tag.worn == Worn::Free && self.gain_db == 0.0 {
            return paths.into();
        }
        let (at_anchor, at_tag) = (self.antenna.facing(0.0), tag.antenna.facing(tag.heading_rad));
        let (axis, factor) = (at_tag.axis(), 10_f32.powf(self.gain_db as f32 / 20.0));
        let received = paths.iter().map(|path| {
            let mut path = axis.map_or(*path, |axis| path.picked_up_by(axis));
            path.gain *= factor * at_anchor.amplitude(path.departure) * at_tag.amplitude(path.arrival);
            tag.worn.shadow(&mut path, tag.heading_rad, self.frequency_ghz);
            path
        });
        let mut received: Vec<_> = received.filter(|path| path.gain > 0.0).collect();
        if tag.worn != Worn::Free {
            received.sort_by(|a, b| a.delay_ns.total_cmp(&b.delay_ns));
        }
        received.into()
    }
}
