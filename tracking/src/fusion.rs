//! `fusion`, after Ferreira et al.: steps predict, and a UWB position corrects if two of its links are clear.
//!
//! Beside the place, the state holds the vector (c, s) that turns and scales a step onto the
//! building's axes. The motion is linear in it, so the filter finds the heading from any start.

use glam::{DMat2, DVec2};
use nalgebra::{Matrix2, Matrix4, Vector2, Vector4};
use wavewalk_records::{Fix, Range};

use crate::inertial::Odometry;
use crate::layout::spans_the_plane;
use crate::least_squares::outer_square;
use crate::rounds::{Round, Rounds};
use crate::solvers::Solving;
use crate::{Layout, Settings, TagHeight};

const FEWEST_CLEAR: usize = 2;
/// What a blocked range among them is taken to be off by.
const BLOCKED_SIGMA_M: f64 = 0.5;
/// Ranges err alike for about this long, so the positions within it count as one.
const MEMORY_S: f64 = 0.5;
/// For each metre walked, the variance that the place and the turn gain.
const PLACE_M2_PER_M: f64 = 0.01;
const TURN_PER_M: f64 = 2e-4;
/// A compass is this good.
const ALIGNED_VARIANCE: f64 = 0.03;
/// Without steps, the tag may go this far in a second.
const WANDER_M: f64 = 1.0;
/// A position is ignored beyond this, in squared deviations: one in a thousand would be.
const GATE: f64 = 13.8;
/// When so many positions in a row are, over so long, the filter is lost.
const LOST: (u32, f64) = (4, 4.0);
const FIX_EVERY_S: f64 = 0.5;

struct Filter {
    time_s: f64,
    state: Vector4<f64>,
    covariance: Matrix4<f64>,
    corrected_s: f64,
    ignored: u32,
    first_ignored_s: f64,
}

fn matrix(own: DMat2) -> Matrix2<f64> {
    Matrix2::from_column_slice(&own.to_cols_array())
}

impl Filter {
    fn start(time_s: f64, (place, spread): (DVec2, DMat2), is_aligned: bool) -> Self {
        let mut covariance = Matrix4::identity() * if is_aligned { ALIGNED_VARIANCE } else { 0.5 };
        covariance.fixed_view_mut::<2, 2>(0, 0).copy_from(&matrix(spread));
        Self {
            time_s,
            state: Vector4::new(place.x, place.y, is_aligned.into(), 0.0),
            covariance,
            corrected_s: time_s,
            ignored: 0,
            first_ignored_s: time_s,
        }
    }

    fn predict(&mut self, time_s: f64, odometry: &Odometry) {
        let way = odometry.between(self.time_s, time_s);
        let mut transition = Matrix4::identity();
        transition.fixed_view_mut::<2, 2>(0, 2).copy_from(&Matrix2::new(way.x, -way.y, way.y, way.x));
        let sensed_s = (time_s.min(odometry.span_s.1) - self.time_s.max(odometry.span_s.0)).max(0.0);
        let place_m2 = PLACE_M2_PER_M * (way.length() + 0.1 * sensed_s)
            + WANDER_M.powi(2) * (time_s - self.time_s - sensed_s);
        let noise = Vector4::new(place_m2, place_m2, TURN_PER_M * way.length(), TURN_PER_M * way.length());
        self.state = transition * self.state;
        self.covariance =
            transition * self.covariance * transition.transpose() + Matrix4::from_diagonal(&noise);
        self.time_s = time_s;
    }

    /// Says whether the filter still holds.
    fn correct(&mut self, (place, spread): (DVec2, DMat2)) -> bool {
        let (innovation, own) =
            (Vector2::new(place.x, place.y) - self.state.xy(), self.covariance.fixed_view::<2, 2>(0, 0));
        let repeats = (MEMORY_S / (self.time_s - self.corrected_s).max(1e-3)).max(1.0);
        let inverses =
            [1.0, repeats].map(|factor| (own + matrix(spread) * factor).try_inverse().unwrap_or_default());
        if innovation.dot(&(inverses[0] * innovation)) > GATE {
            self.first_ignored_s = if self.ignored == 0 { self.time_s } else { self.first_ignored_s };
            self.ignored += 1;
            return self.ignored < LOST.0 || self.time_s - self.first_ignored_s < LOST.1;
        }
        let gain = self.covariance.fixed_columns::<2>(0) * inverses[1];
        self.state += gain * innovation;
        self.covariance -= gain * self.covariance.fixed_rows::<2>(0);
        (self.corrected_s, self.ignored) = (self.time_s, 0);
        true
    }
}

/// The place and its covariance, from the clear links alone if they are enough.
fn position(round: &Round, is_clear: &[bool], solving: &mut Solving, sigma_m: f64) -> Option<(DVec2, DMat2)> {
    let clear: Vec<_> = round.sightings.iter().filter(|own| is_clear[own.anchor]).copied().collect();
    if clear.len() < FEWEST_CLEAR {
        return None;
    }
    let used = if clear.len() > 2 && spans_the_plane(clear.iter().map(|own| own.anchor_place)) {
        &clear
    } else {
        &round.sightings
    };
    let place = solving.place(used, round.end_s);
    let information =
        used.iter().map(|own| outer_square(own.residual_at(place).1)).sum::<DMat2>() + DMat2::IDENTITY * 1e-3;
    let misfit_m = used.iter().map(|own| own.residual_at(place).0.abs()).fold(0.0, f64::max);
    let sigma_m = if used.len() > clear.len() { BLOCKED_SIGMA_M } else { sigma_m }.max(2.0 * misfit_m);
    place.is_finite().then(|| (place, information.inverse() * sigma_m.powi(2)))
}

/// Follows one tag, with a fix every half second from its first usable position on.
pub fn follow(
    (layout, height, settings): (&Layout, TagHeight, Settings),
    ranges: &[&Range],
    is_clear: &dyn Fn(&Range) -> bool,
    odometry: &Odometry,
) -> Vec<Fix> {
    let (mut rounds, mut solving) =
        (Rounds::new(layout.clone(), height, settings), Solving::new(settings.solver, settings));
    let (mut filter, mut fixes, mut clear) =
        (None::<Filter>, Vec::<Fix>::new(), vec![false; layout.positions().len()]);
    let catch_up = |filter: &mut Filter, until_s: f64, rounds: &Rounds, fixes: &mut Vec<Fix>| {
        let mut next_s =
            fixes.last().map_or(filter.time_s, |last| (last.time_s + FIX_EVERY_S).max(filter.time_s));
        while next_s <= until_s && next_s <= (filter.corrected_s + LOST.1).max(odometry.span_s.1) {
            filter.predict(next_s, odometry);
            fixes.extend(rounds.fix(next_s, DVec2::new(filter.state.x, filter.state.y)));
            next_s += FIX_EVERY_S;
        }
        filter.predict(until_s.max(filter.time_s), odometry);
    };
    for range in ranges {
        let Some(sighting) = rounds.sighting(range) else { continue };
        let (round, mut of_round) = (rounds.push(sighting), clear.clone());
        clear[range.anchor] = is_clear(range);
        let Some(round) = round else { continue };
        of_round[range.anchor] =
            if round.end_s == range.time_s { clear[range.anchor] } else { of_round[range.anchor] };
        let Some(position) = position(&round, &of_round, &mut solving, settings.range_sigma_m) else {
            continue;
        };
        // The round's ranges were taken about its middle.
        let time_s = round.sightings[0].time_s.midpoint(round.end_s);
        let holds = filter.as_mut().is_some_and(|filter| {
            catch_up(filter, time_s, &rounds, &mut fixes);
            filter.correct(position)
        });
        if !holds {
            filter = Some(Filter::start(time_s, position, odometry.is_aligned));
        }
    }
    filter.iter_mut().for_each(|filter| catch_up(filter, odometry.span_s.1, &rounds, &mut fixes));
    fixes
}
