//! A stream without noise integrates back to its walk.

use glam::{DQuat, DVec3, dvec3};
use wavewalk_noise::{Purpose, Stream};
use wavewalk_paths::{Carried, Gait, Grade, Sensor, Trajectory};
use wavewalk_records::GRAVITY_M_PER_S2;

#[test]
fn plain_integration_of_an_ideal_stream_gives_back_the_walk() {
    let points = [dvec3(0.0, 0.0, 1.0), dvec3(6.0, 1.0, 1.0), dvec3(8.0, 6.0, 3.0), dvec3(1.0, 9.0, 3.0)];
    let walk = Trajectory::climbing(&points, 1.3).unwrap();
    let position_at = |time_s| walk.position_at(time_s);
    for carried in [Carried::Foot, Carried::Hand] {
        let gait = Gait::new(carried, &position_at, (walk.duration_s(), 1.3), 0.95);
        let sensor = Sensor { grade: Grade::Ideal, ..Sensor::default() };
        let readings = sensor.readings(&gait, &"T".into(), &mut Stream::new(1, Purpose::Inertial, [0, 0]));
        let ((mut place, mut turn), step_s) = (gait.pose_at(0.0), 1.0 / sensor.rate_hz);
        let mut velocity = (gait.pose_at(step_s / 8.0).0 - gait.pose_at(-step_s / 8.0).0) * 4.0 / step_s;
        for reading in &readings[1..] {
            let half = DQuat::from_scaled_axis(reading.turn_rate * step_s / 2.0);
            let change = (turn * half * reading.acceleration - DVec3::Z * GRAVITY_M_PER_S2) * step_s;
            (place, velocity, turn) =
                (place + (velocity + change / 2.0) * step_s, velocity + change, turn * half * half);
            assert!(
                place.distance(gait.pose_at(reading.time_s).0) < 0.01,
                "{carried:?} at {}",
                reading.time_s
            );
        }
        assert!(place.distance(points[3]) < 0.1);
    }
}
