//! The directions in which antennas' fields point.

use glam::{Vec3, Vec3A};

/// What a link's antennas need of the field. By default both are vertically polarised.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Polarisations {
    /// The real and the imaginary part of the anchor's axis. Its field is the part of that across a ray.
    pub anchor: Option<[Vec3; 2]>,
    /// Whether the points' antennas may point anywhere, so that the whole field counts toward the loss limit.
    pub has_any_at_points: bool,
}

/// θ̂ for a direction of travel. One that leans less than `plumb_sine` is vertical, with azimuth 0.
#[inline(always)]
pub(crate) fn vertical_polarisation(heading: Vec3A, plumb_sine: f32) -> Vec3A {
    let sine = heading.truncate().length();
    if sine <= plumb_sine {
        return Vec3A::X * heading.z.signum();
    }
    Vec3A::from((heading.truncate() * (heading.z / sine), -sine))
}

/// The unit field of an antenna on a ray, as its real and imaginary part. A vertical axis gives θ̂.
#[inline(always)]
pub(crate) fn field_of(axis: Option<[Vec3; 2]>, heading: Vec3A, plumb_sine: f32) -> [Vec3A; 2] {
    if let Some(axis) = axis {
        let [real, imaginary] = axis.map(|part| heading * heading.dot(part.into()) - Vec3A::from(part));
        let strength = (real.length_squared() + imaginary.length_squared()).sqrt();
        if strength > 1e-4 {
            return [real / strength, imaginary / strength];
        }
    }
    [vertical_polarisation(heading, plumb_sine), Vec3A::ZERO]
}
