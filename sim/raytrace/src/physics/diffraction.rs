//! The uniform theory of diffraction (Kouyoumjian and Pathak, 1974), for wedges that let waves through.
//!
//! Each of its four terms makes up for the jump of one geometric field at its shadow boundary. So
//! the two incident terms carry one less the wedge's transmission, and the two reflected ones their
//! face's reflection (Burnside and Burgener, 1983). Both are taken at the mean of the two rays'
//! angles, which is exact on the boundary and keeps the result reciprocal.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, SQRT_2, TAU};

use errorfunctions::ComplexErrorFunctions;
use glam::{DVec3, Quat, Vec3A};
use num_complex::Complex64;

use super::{Responses, Wave};
use crate::geometry::{Edge, Fin, Wedge};

/// At grazing incidence every surface reflects with −1, even a conductor in the hard polarisation.
const LEAST_GRAZING_RAD: f64 = 0.05;

/// A path's bend round an edge.
#[derive(Clone, Copy)]
pub(crate) struct Turn<'a> {
    edge: &'a Edge,
    /// Round the edge from its first wedge's last fin: toward where the wave comes from, and where it goes.
    angles_rad: [f64; 2],
    /// Of the angle between the rays and the edge.
    cosine: f64,
    sine: f64,
    /// The wavenumber times the distance parameter L.
    size: f64,
}

type Field = [Vec3A; 2];

impl<'a> Turn<'a> {
    /// From the ways to the two ends. None unless both are in the open part of the space round the edge.
    #[inline(always)]
    pub(crate) fn new(edge: &'a Edge, ways: [DVec3; 2], wavenumber_per_m: f64) -> Option<Self> {
        let wedge = &edge.wedges[0];
        let zero = wedge.fins[wedge.fins.len() - 1].inward;
        let angles_rad = ways.map(|way| PI + (-way.dot(edge.along.cross(zero))).atan2(-way.dot(zero)));
        let [before_m, after_m] = ways.map(DVec3::length);
        let cosine = ways[1].dot(edge.along) / after_m;
        let sine_squared = 1.0 - cosine * cosine;
        let size = wavenumber_per_m * before_m * after_m * sine_squared / (before_m + after_m);
        let is_open = angles_rad.iter().all(|&angle| angle <= wedge.openness * PI);
        (is_open && size > 0.0).then(|| Self { edge, angles_rad, cosine, sine: sine_squared.sqrt(), size })
    }

    /// Each wedge, with the two angles from its own last fin.
    fn wedges(&self) -> impl Iterator<Item = (&'a Wedge, [f64; 2])> {
        let from_opposite = self.angles_rad.map(|angle| (angle + PI) % TAU);
        self.edge.wedges.iter().zip([self.angles_rad, from_opposite])
    }

    /// A bound on the share of the power that the turn leaves, which needs no special function.
    #[inline(always)]
    pub(crate) fn most_power_share(&self) -> f32 {
        // A term is at most 1/2, and at most cot(ε/2n)/(2n·√(2π·size)) < 1/(ε·√(2π·size)).
        let per_rad = (TAU * self.size).sqrt().recip();
        let bounds = self.wedges().flat_map(|(wedge, angles)| {
            to_boundaries_rad(wedge, angles).into_iter().zip([2.0, 2.0, 1.0, 1.0])
        });
        bounds.map(|(off_rad, most)| most * (per_rad / off_rad.abs()).min(0.5)).sum::<f64>().powi(2) as f32
    }

    /// The field that leaves the edge, relative to a wave that has spread along the whole length.
    pub(super) fn diffract(&self, field: Field, responses: &Responses) -> Field {
        let mut sum = [Vec3A::ZERO; 2];
        for (wedge, [from, to]) in self.wedges() {
            let [plus, minus, at_last, at_first] =
                to_boundaries_rad(wedge, [from, to]).map(|off_rad| self.term(wedge, off_rad));
            let (first, last) = (&wedge.fins[0], &wedge.fins[wedge.fins.len() - 1]);
            // Turning about the edge leads from one ray of Keller's cone to another, and keeps the polarisation.
            let turned = |field: Field, by_rad: f64| {
                let turn = Quat::from_axis_angle(self.edge.along.as_vec3(), by_rad as f32);
                field.map(|part| turn * part)
            };
            let heading = |angle_rad: f64| {
                let (sine, cosine) = angle_rad.sin_cos();
                (self.edge.along * self.cosine
                    + (last.inward * cosine + self.edge.along.cross(last.inward) * sine) * self.sine)
                    .as_vec3a()
            };
            let mut add = |weight: Complex64, [real, imaginary]: Field| {
                let (re, im) = (weight.re as f32, weight.im as f32);
                sum = [sum[0] + real * re - imaginary * im, sum[1] + real * im + imaginary * re];
            };

            let way_rad = from.midpoint(to) + FRAC_PI_2.copysign(to - from);
            let mut passed = Wave::new(turned(field, way_rad - from - PI));
            let mut pass =
                |fin: &Fin| passed.pass(responses, &fin.patch, fin.normal.as_vec3a(), heading(way_rad));
            if to > from {
                wedge.fins.iter().rev().for_each(&mut pass)
            } else {
                wedge.fins.iter().for_each(&mut pass)
            }
            add(plus + minus, turned(field, to - from - PI));
            add(-plus - minus, turned(passed.field(), to - way_rad));

            let tilt_rad = (FRAC_PI_2 - (FRAC_PI_2 - (from - to).abs() / 2.0).abs().max(LEAST_GRAZING_RAD))
                .copysign(from - to);
            for (weight, fin, normal_rad) in
                [(at_last, last, FRAC_PI_2), (at_first, first, wedge.openness * PI - FRAC_PI_2)]
            {
                let mut reflected = Wave::new(turned(field, normal_rad + tilt_rad - from));
                reflected.reflect(
                    responses,
                    &fin.patch,
                    fin.normal.as_vec3a(),
                    heading(normal_rad + tilt_rad + PI),
                );
                add(weight, turned(reflected.field(), to - normal_rad + tilt_rad));
            }
        }
        sum
    }

    /// One cotangent with its transition function, at an angle from its boundary. Just on the lit side it is −1/2.
    fn term(&self, wedge: &Wedge, off_rad: f64) -> Complex64 {
        let sine = (off_rad / 2.0).sin().abs().max(1e-12);
        let cotangent = (2.0
            * wedge.openness
            * (off_rad.abs().max(2e-12).copysign(off_rad) / (2.0 * wedge.openness)).tan())
        .recip();
        -cotangent * sine * faddeeva((2.0 * self.size).sqrt() * sine)
    }
}

/// How far the outgoing ray is on the lit side of the two incident boundaries, and of the last and the first fin's reflections.
#[inline(always)]
fn to_boundaries_rad(wedge: &Wedge, [from, to]: [f64; 2]) -> [f64; 4] {
    let period_rad = TAU * wedge.openness;
    [PI + to - from, PI - to + from, PI - to - from, PI + to + from]
        .map(|angle| angle - period_rad * (angle / period_rad).round())
}

/// w(x·exp(3πj/4)), which is the transition function F(x²) over x·√π·exp(πj/4).
fn faddeeva(x: f64) -> Complex64 {
    if x < 4.0 {
        return (Complex64::cis(3.0 * FRAC_PI_4) * x).w();
    }
    let small = (x * x).recip();
    Complex64::new(1.0 - 0.75 * small * small, 0.5 * small) * Complex64::new(1.0, -1.0)
        / (SQRT_2 * PI.sqrt() * x)
}
