//! A sensor in hand: steps from the bounce, their length from its height, and the heading from the
//! gyroscope, which gravity and the compass keep from drifting.

use std::f64::consts::TAU;

use glam::{DQuat, DVec2, DVec3};
use wavewalk_records::{GRAVITY_M_PER_S2, Inertial};

use super::{LONGEST_GAP_S, Odometry, Step, levelled, smoothed};

const TILT_MEMORY_S: f64 = 3.0;
const COMPASS_MEMORY_S: f64 = 10.0;
const SMOOTHING_S: f64 = 0.06;
/// A step's acceleration swings at least this far either way, and takes so long.
const LEAST_SWING_M_PER_S2: f64 = 0.2;
const STEP_S: std::ops::Range<f64> = 0.25..1.5;

/// What is known of the walker and the site.
#[derive(Clone, Copy, Debug)]
pub struct Hand {
    /// From the hip to the ground.
    pub leg_m: f64,
    /// Of magnetic north, anticlockwise from +x.
    pub north_rad: f64,
}

/// The sensor's x axis points the way that the walker goes.
pub fn hand_steps(readings: &[&Inertial], hand: Hand) -> Odometry {
    let first = readings.iter().take_while(|own| own.time_s < readings[0].time_s + 0.1);
    let (mut turn, mut age_s) = (levelled(first.map(|own| own.acceleration).sum()), 0.0);
    let (mut forwards, mut last_s) = (Vec::with_capacity(readings.len()), readings[0].time_s);
    for reading in readings {
        let step_s = reading.time_s - std::mem::replace(&mut last_s, reading.time_s);
        // At the start and after a gap, the means are of all readings since.
        (age_s, turn) = if step_s > LONGEST_GAP_S {
            (0.0, turn)
        } else {
            (age_s + step_s, turn * DQuat::from_scaled_axis(reading.turn_rate * step_s))
        };
        let share = |memory_s: f64| if age_s > 0.0 { step_s / age_s.min(memory_s) } else { 1.0 };
        let tilt = (turn * reading.acceleration / GRAVITY_M_PER_S2).cross(DVec3::Z) * share(TILT_MEMORY_S);
        turn = (DQuat::from_scaled_axis(tilt) * turn).normalize();
        if let Some(north) = reading.magnetic.and_then(|field| (turn * field).truncate().try_normalize()) {
            turn = DQuat::from_rotation_z(
                north.angle_to(DVec2::from_angle(hand.north_rad)) * share(COMPASS_MEMORY_S),
            ) * turn;
        }
        forwards.push(((turn * DVec3::X).truncate(), (turn * reading.acceleration).z));
    }

    let usual = smoothed(readings, 2.0, forwards.iter().map(|own| own.1));
    let lifts: Vec<_> =
        smoothed(readings, SMOOTHING_S, forwards.iter().zip(usual).map(|(own, usual)| own.1 - usual));
    let (mut steps, mut start, mut was_low) = (Vec::new(), None::<usize>, false);
    for (index, &lift) in lifts.iter().enumerate() {
        was_low |= lift < -LEAST_SWING_M_PER_S2;
        if !(was_low && lift > LEAST_SWING_M_PER_S2) {
            continue;
        }
        was_low = false;
        let Some(start) = start.replace(index) else { continue };
        let (start_s, end_s) = (readings[start].time_s, readings[index].time_s);
        if STEP_S.contains(&(end_s - start_s)) {
            let heading = forwards[start..index].iter().map(|own| own.0).sum::<DVec2>().normalize_or_zero();
            let length_m = length_m(&lifts[start..index], TAU / (end_s - start_s), hand.leg_m);
            steps.push(Step { start_s, end_s, displacement: (heading * length_m).extend(0.0) });
        }
    }
    // The first bounce has no start to be counted from.
    if let Some(&first) = steps.first() {
        let start_s = (2.0 * first.start_s - first.end_s).max(readings[0].time_s);
        let displacement = first.displacement * (first.start_s - start_s) / (first.end_s - first.start_s);
        steps.splice(
            ..0,
            (start_s < first.start_s).then_some(Step { start_s, end_s: first.start_s, displacement }),
        );
    }
    Odometry {
        steps,
        span_s: (readings[0].time_s, last_s),
        is_aligned: readings.iter().any(|own| own.magnetic.is_some()),
    }
}

/// The body vaults over a straight leg, so a step that lifts it by h is 2·√(2·leg·h − h²) long.
fn length_m(lifts: &[f64], pace_rad_per_s: f64, leg_m: f64) -> f64 {
    let amplitude = (2.0 * lifts.iter().map(|lift| lift * lift).sum::<f64>() / lifts.len() as f64).sqrt();
    let left_by_smoothing = (pace_rad_per_s * SMOOTHING_S).sin() / (pace_rad_per_s * SMOOTHING_S);
    let height_m = (2.0 * amplitude / left_by_smoothing / pace_rad_per_s.powi(2)).min(leg_m);
    2.0 * (2.0 * leg_m * height_m - height_m * height_m).sqrt()
}
