//! What one prism does to one straight leg: Fresnel-Kirchhoff diffraction at its silhouette.
//!
//! A screen with the transmission T leaves the field 1 − (1 − T)·F, where F is the part of the free field
//! that passes through its silhouette. For a rectangle F is a product of a horizontal and a vertical
//! Fresnel integral, and each of those is 0 or 1 plus a knife-edge term for each side. Beside the shadow, the
//! terms are a factor on the leg. Within it, the leg keeps T and each term is a path of its own.

use std::f64::consts::TAU;

use glam::DVec3;
use num_complex::{Complex32, Complex64};
use smallvec::SmallVec;
use wavewalk_propagation::knife_edge::{self, MAX_COHERENT_RAD};
use wavewalk_shaders::constants::DEPTH_PER_FRESNEL_RADIUS;

use crate::geometry::{Corners, Leg, Prism, Spans};
use crate::physics::Screen;

const TOP: usize = 2;

/// A taut string round one side of a prism, or over it.
#[derive(Clone)]
pub(super) struct Bypass {
    /// Tells a prism's strings apart: left, right and top.
    pub(super) way: usize,
    pub(super) corners: Corners,
    pub(super) detour_rad: f64,
}

/// A prism as a leg sees it. Most legs prove too weak before its costlier parts are needed.
pub(super) struct Silhouette<'a> {
    prism: &'a Prism,
    leg: &'a Leg,
    wavenumber_per_m: f64,
    spans_m: Spans,
    chord_m: f64,
}

impl<'a> Silhouette<'a> {
    #[inline(always)]
    pub(super) fn new(prism: &'a Prism, leg: &'a Leg, wavenumber_per_m: f64) -> Self {
        let spans_m = prism.spans_m(leg, 0.0);
        Self { prism, leg, wavenumber_per_m, chord_m: prism.chord_m(leg, &spans_m, 0.0), spans_m }
    }

    pub(super) fn is_crossed(&self) -> bool {
        self.chord_m > 0.0
    }

    /// The factor on the leg itself. None if the prism does not affect it.
    pub(super) fn on_leg(&self) -> Option<Screen> {
        if self.is_crossed() {
            return Some(Screen { is_crossed: true, ..self.screen(Complex64::ZERO, Complex64::ONE) });
        }
        let covered = self.covered().filter(|&covered| covered != Complex64::ZERO)?;
        Some(self.screen(1.0 - covered, covered))
    }

    /// The ways round a prism that the leg passes through.
    pub(super) fn bypasses(&self) -> SmallVec<[Bypass; 3]> {
        let (Self { prism, leg, .. }, mut bypasses) = (self, SmallVec::new());
        if self.is_crossed() && self.can_be_passed() {
            let over = prism.string_over(leg, &self.rims_m(self.spans_m.as_flattened()));
            let strings = [prism.string_beside(leg, 1.0), prism.string_beside(leg, -1.0), over];
            for (way, corners) in strings.into_iter().enumerate().filter(|(_, corners)| !corners.is_empty()) {
                bypasses.push(Bypass { way, detour_rad: self.detour_rad(&corners), corners });
            }
        }
        bypasses
    }

    /// The factor on a path that takes one of `all` bypasses in the leg's stead.
    pub(super) fn on_bypass(&self, bypass: &Bypass, all: &[Bypass]) -> Screen {
        // The wave past an upper corner is in both a side's term and the top's, so each gives up half of it.
        let adjacent = all.iter().filter(|other| (other.way == TOP) != (bypass.way == TOP));
        let shared: Complex64 = adjacent.map(|other| knife_edge::coherent_field(other.detour_rad)).sum();
        let mut weight = knife_edge::field(bypass.detour_rad) * (1.0 - shared / 2.0);
        if let [first, .., last] = bypass.corners[..] {
            let Leg { from, to, .. } = *self.leg;
            let [entry_m, exit_m] =
                [Leg::new(from, last).detour_m(&[first]), Leg::new(first, to).detour_m(&[last])];
            weight *= knife_edge::thick_edge_factor(self.wavenumber_per_m * entry_m.min(exit_m));
        }
        self.screen(weight, -weight)
    }

    /// F, for a leg that passes beside or above the prism.
    fn covered(&self) -> Option<Complex64> {
        let Self { prism, leg, .. } = *self;
        let covered = match self.spans_m[..] {
            [] => {
                let (at, detour_m) = prism.nearest_edge(leg);
                (self.wavenumber_per_m * detour_m < MAX_COHERENT_RAD).then_some(())?;
                let span_m = [at.x.clamp(0.0, leg.run_m); 2];
                let vertical = self.vertical(span_m, prism.is_higher_than(leg, span_m));
                (vertical != Complex64::ZERO).then_some(())?;
                let near_side = knife_edge::coherent_field(self.wavenumber_per_m * detour_m);
                (near_side - self.beside(at.y.signum())) * self.remoteness(leg.on_edge(at)) * vertical
            }
            [[enter_m, _], ..] => {
                let above = self.vertical([enter_m, self.spans_m[self.spans_m.len() - 1][1]], false);
                (above != Complex64::ZERO).then_some(())?;
                above * (1.0 - self.beside(1.0) - self.beside(-1.0))
            }
        };
        self.can_be_passed().then_some(covered)
    }

    /// The vertical Fresnel integral, where the leg is beside or above the prism within a span.
    fn vertical(&self, span_m: [f64; 2], is_higher: bool) -> Complex64 {
        let (Self { prism, leg, .. }, rims_m) = (self, self.rims_m(&span_m));
        if is_higher {
            let over = prism.string_over(leg, &rims_m);
            let detour_rad = if over.is_empty() { f64::INFINITY } else { self.detour_rad(&over) };
            return 1.0 - knife_edge::coherent_field(detour_rad);
        }
        let rims = rims_m.iter().map(|&x_m| prism.rim(leg, x_m)).map(|rim| (self.detour_rad(&[rim]), rim));
        let term = |(detour_rad, rim)| knife_edge::coherent_field(detour_rad) * self.remoteness(rim);
        rims.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(Complex64::ZERO, term)
    }

    /// The knife-edge term of the left (`side` = 1) or the right (−1).
    fn beside(&self, side: f64) -> Complex64 {
        let detour_m = self.prism.detour_beside_m(self.leg, side);
        knife_edge::coherent_field(self.wavenumber_per_m * detour_m)
    }

    fn can_be_passed(&self) -> bool {
        self.prism.stands_beside(self.leg.from) && self.prism.stands_beside(self.leg.to)
    }

    fn detour_rad(&self, corners: &[DVec3]) -> f64 {
        self.wavenumber_per_m * self.leg.detour_m(corners)
    }

    fn rims_m(&self, ends_m: &[f64]) -> SmallVec<[f64; 4]> {
        let is_rim = |x_m: &f64| *x_m > 0.0 && *x_m < self.leg.run_m && !self.prism.reaches_ceiling();
        ends_m.iter().copied().filter(is_rim).collect()
    }

    /// An edge within a wavelength of an end is in the antenna's near field, and shades it less.
    fn remoteness(&self, at: DVec3) -> f64 {
        let nearest_m = at.distance_squared(self.leg.from).min(at.distance_squared(self.leg.to)).sqrt();
        (nearest_m * self.wavenumber_per_m / TAU).min(1.0)
    }

    fn screen(&self, open: Complex64, filled: Complex64) -> Screen {
        let (Self { prism, leg, .. }, wavelength_m) = (self, TAU / self.wavenumber_per_m);
        let fraction = prism.fraction_along(leg);
        let fresnel_radius_m = (wavelength_m * leg.length_m * fraction * (1.0 - fraction)).sqrt();
        let deep_chord_m = match self.can_be_passed() {
            true => prism.deep_chord_m(leg, DEPTH_PER_FRESNEL_RADIUS * fresnel_radius_m),
            false => 0.0,
        };
        let [open, filled] = [open, filled].map(|weight| Complex32::new(weight.re as f32, weight.im as f32));
        let chord_m = self.chord_m.max(deep_chord_m) as f32;
        Screen { surface: prism.surface, chord_m, open, filled, is_crossed: false }
    }
}
