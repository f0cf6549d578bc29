//! Antennas and bodies against closed forms.

use std::f32::consts::{FRAC_PI_2, PI};

use glam::Vec3;
use wavewalk_radio::{Antenna, Pattern, Worn};
use wavewalk_raytrace::{LIGHT_M_PER_NS, Path};

fn gain_dbi(antenna: &Antenna, direction: Vec3) -> f32 {
    20.0 * antenna.facing(0.0).amplitude(direction).log10()
}

#[test]
fn the_built_in_patterns_radiate_what_they_are_fed() {
    for (pattern, peak_dbi) in [(Pattern::Isotropic, 0.0), (Pattern::Dipole, 2.15), (Pattern::Patch, 6.3)] {
        let antenna = Antenna { pattern, azimuth_deg: 90.0, tilt_deg: 30.0, ..Antenna::default() };
        // Fibonacci's lattice on the sphere.
        let directions = (0..20_000).map(|index| {
            let z = (index as f32 + 0.5) / 10_000.0 - 1.0;
            (glam::Vec2::from_angle(2.399_963 * index as f32) * (1.0 - z * z).sqrt()).extend(z)
        });
        let mean = directions.map(|direction| antenna.facing(0.0).amplitude(direction).powi(2)).sum::<f32>()
            / 20_000.0;
        assert!((mean - 1.0).abs() < 0.01, "{pattern:?} radiates {mean}");
        assert!((gain_dbi(&antenna, Vec3::new(0.0, 0.75_f32.sqrt(), -0.5)) - peak_dbi).abs() < 0.05);
    }
}

#[test]
fn a_table_is_interpolated_round_the_circle_and_between_its_rows() {
    let gains_dbi = vec![vec![-20.0], vec![4.0, 0.0, -8.0, -2.0], vec![-10.0]];
    let antenna = Antenna { pattern: Pattern::Table, gains_dbi, ..Antenna::default() };
    for (direction, expected_dbi) in [
        (Vec3::Y, 0.0),
        (Vec3::new(1.0, -1.0, 0.0), 1.0),
        (Vec3::new(1.0, 0.0, 1.0), -3.0),
        (Vec3::NEG_Z, -20.0),
    ] {
        assert!((gain_dbi(&antenna, direction.normalize()) - expected_dbi).abs() < 1e-3);
    }
}

fn through_the_body(worn: Worn, arrival: Vec3, heading_rad: f32) -> (f32, f64) {
    let mut path = Path { gain: 1.0, arrival, ..Path::default() };
    worn.shadow(&mut path, heading_rad, 4.0);
    (-path.gain_db(), path.delay_ns * LIGHT_M_PER_NS)
}

#[test]
fn a_body_weakens_and_delays_what_comes_from_behind_it() {
    assert_eq!(through_the_body(Worn::Chest, Vec3::Y, FRAC_PI_2), (0.0, 0.0));
    let (loss_db, detour_m) = through_the_body(Worn::Chest, Vec3::NEG_Y, FRAC_PI_2);
    // The tangent and the arc round a circle of 0.15 m, from 0.17 m before its centre.
    assert!((detour_m - (0.08 + 0.15 * (0.15_f64 / 0.17).asin() - 0.17)).abs() < 1e-4);
    assert!((18.0..25.0).contains(&loss_db));
    let behind = |worn| through_the_body(worn, Vec3::X, PI).0;
    assert!(
        behind(Worn::Held) < behind(Worn::Head) && behind(Worn::Head) < loss_db && behind(Worn::Free) == 0.0
    );
    assert!(through_the_body(Worn::Wrist, Vec3::NEG_Y, 0.0).0 > 10.0 && behind(Worn::Wrist) == 0.0);
    assert_eq!(through_the_body(Worn::Head, Vec3::new(-0.6, 0.0, 0.8), 0.0), (0.0, 0.0));
}
