//! Evaluation: the sheets that a path crosses, its field and its delay.

use fearless_simd::Simd;

use super::NUDGE_M;
use super::crossings::{Crossings, Ray};
use super::refine::Route;
use crate::engine::World;
use crate::geometry::NO_MIRROR;
use crate::link::{Arrival, plumb_sine};
use crate::physics::{Wave, vertical_polarisation};

/// What arrives along a route, unless it takes too many interactions or too much loss.
#[inline(always)]
pub(crate) fn evaluate<S: Simd>(
    simd: S,
    world: &World,
    route: &Route,
    crossings: &mut Crossings,
) -> Option<Arrival> {
    let length_m = route.length_m as f32;
    let least_power = (length_m / world.budget.reach_m).powi(2);
    let most_transmissions = world.budget.interactions - route.bounces.len() as u32;
    let plumb_sine = plumb_sine(NUDGE_M, length_m);

    let departure = route.bounces.first().map_or(route.last, |bounce| bounce.incoming).heading.as_vec3a();
    let mut wave = Wave::new(vertical_polarisation(departure, plumb_sine));
    let mut start = NO_MIRROR;
    for bounce in route.bounces {
        pass_along(
            simd,
            world,
            &mut wave,
            (bounce.incoming, bounce.leg_m),
            [start, bounce.mirror],
            crossings,
        );
        let normal = world.geometry.mirrors.planes[bounce.mirror as usize].normal.as_vec3a();
        wave.reflect(&world.responses, bounce.patch, normal, bounce.incoming.heading.as_vec3a());
        if wave.transmissions > most_transmissions || wave.power() < least_power {
            return None;
        }
        start = bounce.mirror;
    }
    pass_along(simd, world, &mut wave, (route.last, route.last_leg_m), [start; 2], crossings);

    let heading = route.last.heading.as_vec3a();
    let received = wave.received_by(vertical_polarisation(heading, plumb_sine));
    (wave.transmissions <= most_transmissions && received.norm_sqr() >= least_power).then(|| Arrival {
        length_m: route.length_m,
        excess_m: wave.excess_m,
        received,
        departure: departure.into(),
        heading: heading.into(),
        signature: route.signature,
        reflections: wave.reflections as u8,
        transmissions: wave.transmissions as u8,
    })
}

#[inline(always)]
fn pass_along<S: Simd>(
    simd: S,
    world: &World,
    wave: &mut Wave,
    (ray, length_m): (Ray, f64),
    ends: [u32; 2],
    crossings: &mut Crossings,
) {
    let (mirrors, wavenumber_per_m) = (&world.geometry.mirrors, world.wavenumber_per_m as f32);
    let heading = ray.heading.as_vec3a();
    let mut done_m = 0.0;
    for crossing in crossings.along(simd, &world.geometry, (ray, length_m), ends) {
        wave.travel((crossing.distance_m - done_m) as f32, wavenumber_per_m);
        done_m = crossing.distance_m;
        let mirror = &mirrors.planes[crossing.mirror as usize];
        mirrors.for_each_passed(
            mirror,
            ray.at(crossing.distance_m),
            #[inline(always)]
            |patch| wave.pass(&world.responses, patch, mirror.normal.as_vec3a(), heading),
        );
    }
    wave.travel((length_m - done_m) as f32, wavenumber_per_m);
}
