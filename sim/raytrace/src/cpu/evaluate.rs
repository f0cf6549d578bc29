//! Evaluation in 3D: the walls and slabs that a path crosses, its field and its delay.

use fearless_simd::Simd;
use glam::{DVec3, Vec3A};
use wavewalk_propagation::{Polarisations, antenna_field, vertical_polarisation};

use super::crossings::{Crossings, Ray};
use super::refine::{Bounce, Unfolding};
use crate::geometry::NO_MIRROR;
use crate::link::{Arrival, CPU_NUDGE_M, pole_sine};
use crate::physics::{Event, Wave};
use crate::world::World;

/// Collects the paths to one receiver point.
/// For calibration, a sink also records the interactions along each path.
pub(crate) trait Sink<'a>: Default {
    /// Whether it needs [`Sink::record_event`], which only 3D evaluation calls.
    const RECORDS_EVENTS: bool = false;
    /// The factor by which other materials may weaken the direct path's field after the paths are found.
    const HEADROOM: f64 = 1.0;

    /// A new path starts. The previous one may have been dropped.
    #[inline(always)]
    fn begin(&mut self) {}

    #[inline(always)]
    fn record_event(&mut self, _event: Event<'a>) {}

    /// Takes the current path, which has reached the receiver point within the limits on
    /// interactions and loss.
    fn keep(&mut self, arrival: Arrival);

    /// Drops some of the paths that it has taken.
    fn retain(&mut self, is_kept: impl Fn(&Arrival) -> bool);

    fn arrivals(&self) -> impl Iterator<Item = &Arrival>;
}

impl Sink<'_> for Vec<Arrival> {
    #[inline(always)]
    fn keep(&mut self, arrival: Arrival) {
        self.push(arrival);
    }

    fn retain(&mut self, is_kept: impl Fn(&Arrival) -> bool) {
        Vec::retain(self, is_kept);
    }

    fn arrivals(&self) -> impl Iterator<Item = &Arrival> {
        self.iter()
    }
}

/// The field of one path, while it is evaluated leg by leg.
pub(super) struct PathField<'a, 'b, K> {
    world: &'a World,
    sink: &'b mut K,
    polarisations: Polarisations,
    wave: Wave,
    departure: Vec3A,
    length_m: f64,
    /// The smallest |E|² at which a path of this length is within the loss limit.
    min_power: f32,
    /// The number of the path's reflections and diffractions, including those still to come.
    deflections: u32,
    /// The faces of the solids with numbers from 1 to this are not crossed.
    skipped_solids: u32,
}

impl<'a, 'b, K: Sink<'a>> PathField<'a, 'b, K> {
    #[inline(always)]
    pub(super) fn new(
        world: &'a World,
        polarisations: Polarisations,
        departure: Vec3A,
        length_m: f64,
        deflections: u32,
        sink: &'b mut K,
    ) -> Self {
        sink.begin();
        let wave = Wave::new(antenna_field(
            polarisations.anchor,
            departure,
            pole_sine(CPU_NUDGE_M, length_m as f32),
        ));
        let min_power = (length_m as f32 / world.budget.max_range_m).powi(2);
        Self {
            world,
            sink,
            polarisations,
            wave,
            departure,
            length_m,
            min_power,
            deflections,
            skipped_solids: 0,
        }
    }

    /// Makes the legs ignore the faces of prisms, which the caller applies as screens.
    pub(super) fn skip_prisms(&mut self) {
        self.skipped_solids = self.world.obstacles.prisms.len() as u32;
    }

    /// Drops the path if it ends with a smaller |E|², even within the loss limit.
    pub(super) fn require_power(&mut self, min_power: f32) {
        self.min_power = self.min_power.max(min_power);
    }

    /// The |E|² that a receiving antenna can pick up, if the path ends in this direction.
    #[inline(always)]
    pub(super) fn received_power(&self, direction: Vec3A) -> f32 {
        let [received, cross] = components(&self.wave, direction, self.length_m);
        received.norm_sqr() + if self.polarisations.needs_cross_polar { cross.norm_sqr() } else { 0.0 }
    }

    #[inline(always)]
    pub(super) fn apply(&mut self, event: Event<'a>) {
        event.apply_to(&mut self.wave, &self.world.responses, self.world.wavenumber_per_m as f32);
        self.sink.record_event(event);
    }

    /// Whether the path is within the limits on interactions and loss, if the interactions to come leave this
    /// fraction of its power.
    #[inline(always)]
    pub(super) fn can_arrive(&self, fraction: f32) -> bool {
        self.wave.transmissions + self.deflections <= self.world.budget.interactions
            && self.wave.power() * fraction >= self.min_power
    }

    /// Applies the transmissions and the absorption along one leg. It ignores the planes `ends`, on which the
    /// leg starts and ends, and `skipped`, which contain a diffracting edge that the leg touches.
    #[inline(always)]
    pub(super) fn follow_leg<S: Simd>(
        &mut self,
        simd: S,
        ray: Ray,
        length_m: f64,
        ends: [u32; 2],
        skipped: &[u32],
        crossings: &mut Crossings,
    ) {
        let (geometry, direction) = (&self.world.geometry, ray.direction.as_vec3a());
        let mut done_m = 0.0;
        for crossing in crossings.along(simd, ray, length_m, ends) {
            if skipped.contains(&crossing.mirror) {
                continue;
            }
            self.apply(Event::Travel { distance_m: (crossing.distance_m - done_m) as f32 });
            done_m = crossing.distance_m;
            let mirror = &geometry.mirrors.planes[crossing.mirror as usize];
            geometry.mirrors.for_each_crossed(
                mirror,
                ray.at(crossing.distance_m),
                #[inline(always)]
                |patch| {
                    if patch.solid == 0 || patch.solid > self.skipped_solids {
                        self.apply(Event::Transmit { patch, normal: mirror.normal.as_vec3a(), direction });
                    }
                },
            );
        }
        self.apply(Event::Travel { distance_m: (length_m - done_m) as f32 });
    }

    #[inline(always)]
    pub(super) fn reflect(&mut self, bounce: &Bounce<'a>) {
        let normal = self.world.geometry.mirrors.planes[bounce.mirror as usize].normal.as_vec3a();
        self.apply(Event::Reflect {
            patch: bounce.reflector,
            normal,
            direction: bounce.incoming.direction.as_vec3a(),
        });
    }

    /// Hands the path to the sink, unless it has too many interactions or too much loss.
    #[inline(always)]
    pub(super) fn arrive(self, direction: Vec3A, signature: f32) {
        let wave = &self.wave;
        let [received, cross] = components(wave, direction, self.length_m);
        let power = self.received_power(direction);
        if wave.transmissions + self.deflections <= self.world.budget.interactions && power >= self.min_power
        {
            self.sink.keep(Arrival {
                length_m: self.length_m,
                excess_m: wave.excess_m,
                received,
                cross,
                departure: self.departure.into(),
                direction: direction.into(),
                signature,
                reflections: wave.reflections as u8,
                transmissions: wave.transmissions as u8,
                diffractions: (self.deflections - wave.reflections) as u8,
            });
        }
    }
}

/// E·θ̂ and E·φ̂ at the end of a path.
#[inline(always)]
pub(crate) fn components(wave: &Wave, direction: Vec3A, length_m: f64) -> [num_complex::Complex32; 2] {
    let vertical = vertical_polarisation(direction, pole_sine(CPU_NUDGE_M, length_m as f32));
    [wave.received_by(vertical), wave.received_by(direction.cross(vertical))]
}

/// Finds exact paths by the image method and computes their fields, in 3D. It works in any building.
pub(super) struct Search3d<'a, 'b, K> {
    /// One collector of paths for each receiver point that this parallel task traces.
    sinks: &'b mut [K],
    world: &'a World,
    polarisations: Polarisations,
    crossings: Crossings<'a>,
    bounces: Vec<Bounce<'a>>,
}

impl<'a, 'b, K> Search3d<'a, 'b, K> {
    pub(super) fn new(world: &'a World, polarisations: Polarisations, sinks: &'b mut [K]) -> Self {
        let crossings = Crossings::new(&world.geometry.mirrors, &world.geometry.hierarchy);
        Self { sinks, world, polarisations, crossings, bounces: Vec::new() }
    }
}

impl<'a, K: Sink<'a>> Search3d<'a, '_, K> {
    /// Finds the path to a receiver point by the mirrors in `unfolding`. `slot` is the index of the point's
    /// sink.
    #[inline(always)]
    pub(super) fn try_point<S: Simd>(
        &mut self,
        simd: S,
        unfolding: &mut Unfolding<'a>,
        slot: usize,
        point: DVec3,
    ) -> Option<()> {
        let Self { world, polarisations, ref mut crossings, ref mut bounces, ref mut sinks } = *self;
        let route = unfolding.route_to(point, bounces)?;
        let departure =
            route.bounces.first().map_or(route.last, |bounce| bounce.incoming).direction.as_vec3a();
        let mut field = PathField::new(
            world,
            polarisations,
            departure,
            route.length_m,
            route.bounces.len() as u32,
            &mut sinks[slot],
        );
        let mut start = NO_MIRROR;
        for bounce in route.bounces {
            field.follow_leg(simd, bounce.incoming, bounce.leg_m, [start, bounce.mirror], &[], crossings);
            field.reflect(bounce);
            field.can_arrive(1.0).then_some(())?;
            start = bounce.mirror;
        }
        field.follow_leg(simd, route.last, route.last_leg_m, [start; 2], &[], crossings);
        field.arrive(route.last.direction.as_vec3a(), route.signature);
        Some(())
    }
}
