//! A walk at a steady speed, sampled evenly along its length.

use glam::{DVec2, DVec3};

use crate::spline;

/// The distance along the walk from one sample to the next.
pub const SAMPLE_SPACING_M: f64 = 0.01;
/// The spline is measured in chords of about this length.
const MEASURING_STEP_M: f64 = SAMPLE_SPACING_M / 8.0;
const SAME_POINT_M: f64 = 1e-6;

/// Where a tag is from time 0 to its walk's end.
#[derive(Clone, Debug)]
pub struct Trajectory {
    samples: Vec<DVec3>,
    length_m: f64,
    speed_m_per_s: f64,
}

impl Trajectory {
    /// The cubic spline through the points at one height, or nothing if they are all one place.
    pub fn through(points: &[DVec2], z: f64, speed_m_per_s: f64) -> Option<Self> {
        Self::climbing(&points.iter().map(|point| point.extend(z)).collect::<Vec<_>>(), speed_m_per_s)
    }

    /// A spline in plan, which rises evenly from each point to the next. One above the other, they are a lift.
    pub fn climbing(points: &[DVec3], speed_m_per_s: f64) -> Option<Self> {
        let stops: Vec<_> =
            points.chunk_by(|a, b| a.truncate().distance(b.truncate()) < SAME_POINT_M).collect();
        let mut last = *points.first().filter(|_| stops.len() > 1)?;
        let (mut samples, mut length_m) = (vec![last], 0.0);
        let pieces = spline::pieces(&stops.iter().map(|stop| stop[0].truncate()).collect::<Vec<_>>());
        for (number, stop) in stops.iter().enumerate() {
            let lift =
                stop.windows(2).filter(|pair| pair[0].z != pair[1].z).map(|pair| stop[0].with_z(pair[1].z));
            let onward = pieces.get(number).into_iter().flat_map(|piece| {
                let (steps, from_z, to_z) = (
                    (piece.chord_m / MEASURING_STEP_M).ceil(),
                    stop[stop.len() - 1].z,
                    stops[number + 1][0].z,
                );
                (1..=steps as usize)
                    .map(move |step| step as f64 / steps)
                    .map(move |share| piece.at(share).extend(from_z + (to_z - from_z) * share))
            });
            for next in lift.chain(onward) {
                let step_m = last.distance(next);
                while samples.len() as f64 * SAMPLE_SPACING_M <= length_m + step_m {
                    let share = (samples.len() as f64 * SAMPLE_SPACING_M - length_m) / step_m;
                    samples.push(last + (next - last) * share);
                }
                (last, length_m) = (next, length_m + step_m);
            }
        }
        // The end is a sample too. It takes the place of one that all but reached it.
        if samples.len() > 1
            && length_m - (samples.len() - 1) as f64 * SAMPLE_SPACING_M < SAMPLE_SPACING_M / 100.0
        {
            samples.pop();
        }
        samples.push(last);
        Some(Self { samples, length_m, speed_m_per_s })
    }

    /// The positions at each [`SAMPLE_SPACING_M`] of the way, and at the end.
    pub fn samples(&self) -> &[DVec3] {
        &self.samples
    }

    /// Along the curve.
    pub fn length_m(&self) -> f64 {
        self.length_m
    }

    /// From start to end.
    pub fn duration_s(&self) -> f64 {
        self.length_m / self.speed_m_per_s
    }

    /// When the tag is at a sample.
    pub fn time_of_s(&self, sample: usize) -> f64 {
        let is_last = sample + 1 >= self.samples.len();
        if is_last { self.duration_s() } else { sample as f64 * SAMPLE_SPACING_M / self.speed_m_per_s }
    }

    /// The position at a time. Before the start and after the end, the tag stands.
    pub fn position_at(&self, time_s: f64) -> DVec3 {
        let before = ((time_s * self.speed_m_per_s / SAMPLE_SPACING_M) as usize).min(self.samples.len() - 2);
        let (start_s, end_s) = (self.time_of_s(before), self.time_of_s(before + 1));
        let share = ((time_s - start_s) / (end_s - start_s)).clamp(0.0, 1.0);
        self.samples[before] + (self.samples[before + 1] - self.samples[before]) * share
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use glam::{dvec2, dvec3};

    use super::*;

    #[test]
    fn two_points_give_a_straight_line_at_the_set_speed() {
        let walk =
            Trajectory::through(&[dvec2(1.0, 1.0), dvec2(1.0, 1.0), dvec2(4.0, 5.0)], 1.2, 2.0).unwrap();
        assert_eq!(walk.samples().len(), 501);
        assert!((walk.duration_s() - 2.5).abs() < 1e-9);
        assert!(walk.position_at(1.2345).distance(dvec3(1.0 + 0.6 * 2.469, 1.0 + 0.8 * 2.469, 1.2)) < 1e-9);
        assert!(walk.position_at(9.0).distance(dvec3(4.0, 5.0, 1.2)) < 1e-9);
    }

    #[test]
    fn points_on_a_circle_give_that_circle() {
        let points: Vec<_> =
            (0..=36).map(|step| DVec2::from_angle(TAU * f64::from(step) / 36.0) * 3.0).collect();
        let walk = Trajectory::through(&points, 0.0, 1.0).unwrap();
        assert!((walk.length_m() - TAU * 3.0).abs() < 2e-3);
        // A natural spline runs straight at its ends.
        assert!(walk.samples()[300..1500].iter().all(|sample| (sample.length() - 3.0).abs() < 1e-4));
    }

    #[test]
    fn samples_are_a_centimetre_apart_and_pass_every_point_without_a_kink() {
        let points = [dvec2(0.0, 0.0), dvec2(5.0, 0.3), dvec2(5.5, 1.5), dvec2(2.0, 4.0), dvec2(1.7, 3.1)];
        let walk = Trajectory::through(&points, 0.0, 1.4).unwrap();
        let steps: Vec<_> = walk.samples().windows(2).map(|pair| pair[1] - pair[0]).collect();
        assert!(steps[..steps.len() - 1].iter().all(|step| (step.length() - 0.01).abs() < 1e-5));
        assert!(steps.windows(2).all(|pair| pair[0].angle_between(pair[1]) < 0.1));
        assert!(
            points.iter().all(|point| walk.samples().iter().any(|s| s.truncate().distance(*point) <= 0.005))
        );
    }

    #[test]
    fn one_place_is_no_walk() {
        assert!(Trajectory::through(&[DVec2::ONE, DVec2::ONE], 0.0, 1.0).is_none());
        assert!(Trajectory::through(&[], 0.0, 1.0).is_none());
    }
}
