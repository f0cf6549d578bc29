//! `pdr`: pedestrian dead reckoning. It sums the steps from a known start, and uses no radio.

use glam::{DQuat, DVec2};
use wavewalk_records::Fix;

use crate::context::Start;
use crate::inertial::Odometry;
use crate::spec::{Input, Needs, Spec};
use crate::tracker::{Measurement, Tracker};

pub(super) const SPEC: Spec = Spec {
    name: "pdr",
    summary: "Pedestrian dead reckoning on steps alone",
    needs: Needs::All(&[Input::Steps]),
    accepts: &[],
    is_live: false,
    is_default: true,
    no_fix_cause: None,
    start: |context| {
        Some(Box::new(Pdr { odometry: context.odometry?, start: context.start, tag_z: context.tag_z }))
    },
};

/// A pause between steps that is longer than this gets a fix at its end, so that the track
/// shows the walker standing.
const MAX_PAUSE_WITHOUT_FIX_S: f64 = 0.5;

struct Pdr<'a> {
    odometry: &'a Odometry,
    /// The starting position and heading. Without them, the track begins at the origin, on the sensor's axes.
    start: Option<Start>,
    tag_z: f64,
}

impl Pdr<'_> {
    /// Without a compass, the rotation about z that turns the first step to the known starting heading.
    fn rotation(&self) -> DQuat {
        let first_step = self.odometry.steps.first().filter(|_| !self.odometry.has_compass);
        let direction = first_step.and_then(|step| step.displacement.truncate().try_normalize());
        let angle_rad =
            direction.zip(self.start).map(|(direction, start)| direction.angle_to(start.direction));
        DQuat::from_rotation_z(angle_rad.unwrap_or(0.0))
    }
}

impl Tracker for Pdr<'_> {
    fn update(&mut self, _measurement: Measurement<'_>, _fixes: &mut Vec<Fix>) {}

    /// Appends a fix at the start, after each step, and after each pause.
    fn finish(&mut self, fixes: &mut Vec<Fix>) {
        let position = self.start.map_or(DVec2::ZERO, |start| start.position).extend(self.tag_z);
        let (mut last, rotation) = (Fix::new(self.odometry.start_s, position), self.rotation());
        let after_pause = |last: Fix, time_s: f64| {
            (time_s > last.time_s + MAX_PAUSE_WITHOUT_FIX_S).then_some(Fix { time_s, ..last })
        };
        fixes.push(last);
        for step in &self.odometry.steps {
            fixes.extend(after_pause(last, step.start_s));
            last = Fix::new(step.end_s, last.position + rotation * step.displacement);
            fixes.push(last);
        }
        fixes.extend(after_pause(last, self.odometry.end_s));
    }
}
