//! Discovery by 3D SBR: rays are reflected and transmitted through the building, and record which grid cells
//! they come near after which reflections.

use fearless_simd::{Level, Simd, dispatch};
use glam::{DVec3, Vec3};
use wavewalk_propagation::{Cutoff, antenna_field};

use super::crossings::{Crossing, Crossings, Ray, intervals_m};
use super::leaving::{Exit, Scope};
use super::marks::{Discovery, TaskLog};
use super::sequences::DIRECT;
use crate::completeness::{Completeness, RANGE_MARGIN, shoot_until_complete};
use crate::cutoffs::Windows;
use crate::error::TraceError;
use crate::geometry::{FloorPlan, Grid, NO_MIRROR};
use crate::launch;
use crate::link::{CPU_NUDGE_M, End};
use crate::physics::Wave;
use crate::world::World;

const RAYS_PER_TASK: usize = 32;

/// Runs 3D SBR from an anchor.
pub(super) fn discover(
    world: &World,
    scope: Scope,
    anchor: End,
    windows: Option<&Windows>,
) -> Result<(Discovery, Completeness), TraceError> {
    let (mut known, simd_level) = (Discovery::new(), Level::new());
    let (storey_to_leave, horizon_sine) = (scope.plan(world), scope.horizon_sine());
    let completeness = shoot_until_complete::<TraceError>(world.budget, |round| {
        let directions = launch::directions(round, horizon_sine);
        let tally = known.trace_round(
            world,
            &world.geometry.grid,
            &directions,
            RAYS_PER_TASK,
            |directions, log| {
                let mut launcher =
                    Launcher { world, windows, log, horizon_sine, exit: None, waiting: Vec::new() };
                dispatch!(simd_level, simd => launcher.shoot(simd, storey_to_leave, anchor, directions))
            },
        )?;
        Ok((directions.len(), tally))
    })?;
    Ok((known, completeness))
}

/// A straight run from the anchor or a reflection, through whatever lies in the way.
struct Leg {
    ray: Ray,
    wave: Wave,
    travelled_m: f32,
    sequence: u32,
    mirror: u32,
    /// The distance at which the leg leaves the anchor's storey. It is 0 if the ray has left, or need not
    /// leave.
    exit_m: f64,
    /// The number of rays that the leg represents. It grows when the ray survives Russian roulette.
    weight: f32,
}

/// Traces the rays of one task, depth first.
struct Launcher<'a, 'b> {
    world: &'a World,
    windows: Option<&'a Windows>,
    log: &'a mut TaskLog<'b>,
    horizon_sine: f32,
    exit: Option<Exit<'a>>,
    waiting: Vec<Leg>,
}

impl<'a> Launcher<'a, '_> {
    #[inline(always)]
    fn shoot<S: Simd>(
        &mut self,
        simd: S,
        storey_to_leave: Option<&'a FloorPlan>,
        anchor: End,
        directions: &[DVec3],
    ) -> Result<(), TraceError> {
        let mut crossings = Crossings::new(&self.world.geometry.mirrors, &self.world.geometry.hierarchy);
        for &direction in directions {
            self.exit = storey_to_leave.map(|plan| Exit::new(&self.world.responses, plan, direction));
            let wave = Wave::new(antenna_field(anchor.polarisations.anchor, direction.as_vec3a(), 0.0));
            let ray = Ray { origin: anchor.nudged, direction };
            let exit_m = self.exit.map_or(0.0, |exit| exit.distance_m(ray));
            self.waiting.push(Leg {
                ray,
                wave,
                travelled_m: 0.0,
                sequence: DIRECT,
                mirror: NO_MIRROR,
                exit_m,
                weight: 1.0,
            });
            while let Some(leg) = self.waiting.pop() {
                self.follow(simd, leg, &mut crossings);
                self.log.count_leg()?;
            }
        }
        Ok(())
    }

    /// Follows a leg (straight run) through each surface that it meets, queues each reflection, and records
    /// the grid cells that it reaches.
    #[inline(always)]
    fn follow<S: Simd>(&mut self, simd: S, mut leg: Leg, crossings: &mut Crossings) {
        let World { geometry, responses, budget, wavenumber_per_m, .. } = self.world;
        let Leg { ray, mut wave, travelled_m, .. } = leg;
        let max_range_m =
            |wave: &Wave, margin: f32| wave.power().sqrt() * budget.max_range_m * margin - travelled_m;
        let direction = ray.direction.as_vec3a();
        let (enter_m, leave_m) = geometry.grid.span_m(ray.origin.as_vec3(), direction.into());

        let (mut done_m, mut within_limit_m, mut end_m) =
            (0.0, max_range_m(&wave, 1.0), max_range_m(&wave, RANGE_MARGIN));
        // Cast 1 m beyond the building's bounding box, so that walls and slabs on the box's faces are hit.
        'leg: for interval_m in intervals_m(end_m.min(leave_m + 1.0).into()) {
            for crossing in crossings.within(simd, ray, interval_m, [leg.mirror; 2]) {
                let distance_m = crossing.distance_m as f32;
                if distance_m > end_m {
                    break 'leg;
                }
                let (mirror, point) =
                    (&geometry.mirrors.planes[crossing.mirror as usize], ray.at(crossing.distance_m));
                let normal = mirror.normal.as_vec3a();
                wave.travel(distance_m - done_m, *wavenumber_per_m as f32);
                done_m = distance_m;
                if wave.interactions() < budget.interactions
                    && wave.reflections < budget.reflections
                    && let Some(patch) = geometry.mirrors.reflector_at(mirror, point, ray.direction)
                {
                    let mut reflected = wave;
                    reflected.reflect(responses, patch, normal, direction);
                    if max_range_m(&reflected, RANGE_MARGIN) > distance_m
                        && self.is_in_window(&reflected, point, travelled_m + distance_m)
                    {
                        self.queue_reflection(&leg, crossing, reflected);
                    }
                }
                geometry.mirrors.for_each_crossed(
                    mirror,
                    point,
                    #[inline(always)]
                    |patch| wave.transmit(responses, patch, normal, direction),
                );
                within_limit_m = within_limit_m.min(max_range_m(&wave, 1.0).max(distance_m));
                end_m = max_range_m(&wave, RANGE_MARGIN);
                let is_terminated = crossing.distance_m < leg.exit_m
                    && self.loses_roulette(&mut leg, crossing.distance_m, &wave);
                if wave.interactions() > budget.interactions || end_m <= distance_m || is_terminated {
                    end_m = distance_m;
                    break 'leg;
                }
            }
        }
        let (first_m, last_m) = (enter_m.max(leg.exit_m as f32), end_m.min(leave_m));
        if leg.sequence != DIRECT && first_m < last_m {
            self.mark(simd, &leg, [first_m, last_m], within_limit_m);
        } else if leg.exit_m > 0.0 && self.exit.is_some_and(|exit| exit.is_sample(travelled_m)) {
            let stayed_m = within_limit_m.min(last_m).max(0.0);
            let volume = geometry.grid.volume(travelled_m, travelled_m + stayed_m);
            self.log.count_found(
                volume
                    * launch::solid_angle_weight(ray.direction, self.horizon_sine)
                    * self.exit.map_or(1.0, |exit| exit.rays_per_survivor),
            );
        }
    }

    /// Whether a wave is above the cutoff where it is.
    #[inline(always)]
    fn is_in_window(&self, wave: &Wave, position: DVec3, travelled_m: f32) -> bool {
        let Some(windows) = self.windows else { return true };
        let cutoff = self
            .world
            .storey_at(position.z)
            .map_or(&Cutoff::NONE, |storey| windows.at(storey, position.truncate()));
        wave.power() * RANGE_MARGIN * RANGE_MARGIN
            >= self.world.budget.min_power(travelled_m, wave.reflections, cutoff)
    }

    #[inline(always)]
    fn queue_reflection(&mut self, leg: &Leg, &Crossing { distance_m, mirror }: &Crossing, wave: Wave) {
        let mirrors = &self.world.geometry.mirrors;
        let ray = leg.ray.bounce(distance_m, mirrors.planes[mirror as usize].normal);
        let stays = |exit: &Exit| distance_m <= leg.exit_m && exit.plan.reflects_in(mirrors, mirror);
        let exit_m = self.exit.filter(stays).map_or(0.0, |exit| exit.distance_m(ray));
        let mut next =
            Leg { ray, wave, travelled_m: leg.travelled_m + distance_m as f32, mirror, exit_m, ..*leg };
        if exit_m == 0.0 || !self.loses_roulette(&mut next, 0.0, &wave) {
            next.sequence = self.log.step(leg.sequence, mirror);
            self.waiting.push(next);
        }
    }

    /// Russian roulette: whether to end a wave in the anchor's storey that is too weak to cross a slab.
    /// A survivor goes on, and takes the weight of those that end.
    #[inline(always)]
    fn loses_roulette(&self, leg: &mut Leg, distance_m: f64, wave: &Wave) -> bool {
        // A wave inside the floor slab has already had that slab's transmission loss, so it is exempt.
        let is_in_storey = |exit: &Exit| exit.plan.contains(leg.ray.at(distance_m + CPU_NUDGE_M));
        let (Some(exit), budget) = (self.exit.filter(is_in_storey), self.world.budget) else { return false };
        let max_range_m = wave.power().sqrt() * exit.slab_transmission * budget.max_range_m * RANGE_MARGIN;
        let can_pass =
            wave.interactions() < budget.interactions && max_range_m > leg.travelled_m + leg.exit_m as f32;
        if !can_pass {
            leg.weight = exit.rays_per_survivor;
        }
        !can_pass && !exit.is_survivor
    }

    /// Records the grid cells along an interval of a leg as reached, and samples one position on it for the
    /// completeness estimate.
    #[inline(always)]
    fn mark<S: Simd>(&mut self, simd: S, leg: &Leg, [start_m, end_m]: [f32; 2], within_limit_m: f32) {
        let at = |distance_m: f32| -> Vec3 { leg.ray.at(distance_m.into()).as_vec3() };
        let sampled_m = within_limit_m.clamp(start_m, end_m);
        // The length's low bits serve as a random number, which picks the position.
        let fraction = (sampled_m.to_bits() & 0xff) as f32 / 256.0;
        let volume = self.world.geometry.grid.volume(leg.travelled_m + start_m, leg.travelled_m + sampled_m)
            * launch::solid_angle_weight(leg.ray.direction, self.horizon_sine)
            * leg.weight;
        let margin_m = Grid::MARGIN_M + Grid::MARGIN_PER_M * (leg.travelled_m + end_m);
        self.log.mark(
            simd,
            leg.sequence,
            [at(start_m), at(end_m)],
            margin_m,
            at(start_m + (sampled_m - start_m) * fraction),
            volume,
        );
    }
}
