//! The exact field along one horizontal route and one vertical profile.

use glam::{DVec2, DVec3, Vec3A};
use wavewalk_propagation::{Cutoff, antenna_field, vertical_polarisation};

use super::job::{Job, Request};
use super::route::Stop;
use super::tube::Turn;
use crate::geometry::{Column, Mirror, Zone};
use crate::link::{Arrival, CPU_NUDGE_M, pole_sine};
use crate::physics::{PlanarWave, WallAngle};

/// One way from the anchor's height to a receiver point's.
#[derive(Clone, Copy)]
pub(super) struct Profile {
    /// The vertical distance gone, up and down, in storey heights.
    pub(super) climb: f64,
    /// Whether it leaves the anchor upward.
    pub(super) is_rising: bool,
    /// All of the path's reflections.
    pub(super) reflections: u32,
}

pub(super) enum Outcome {
    Arrives(Arrival),
    Fails,
    /// The path comes near a tilted face, so 3D evaluation must decide.
    Deferred,
}

/// A straight piece of a route within one zone, and what ends it.
#[derive(Clone, Copy)]
struct Stretch<'a> {
    /// The position at a horizontal distance s from the anchor is `apex + s·direction`.
    apex: DVec2,
    direction: DVec2,
    end_m: f64,
    zone: u32,
    column: &'a Column,
    angle: WallAngle,
    reflects: bool,
}

impl Stretch<'_> {
    #[inline(always)]
    fn at(&self, distance_m: f64) -> DVec2 {
        self.apex + self.direction * distance_m
    }
}

/// Holds one route, for all the profiles that share it.
pub(super) struct Tracer<'a> {
    job: &'a Job<'a>,
    /// The route has one more than it has stops. The rest are left over.
    stretches: Vec<Stretch<'a>>,
    stop_count: usize,
    run_m: f64,
    /// The sum of the squared distances to the route's reflections.
    squares_m2: f64,
}

impl<'a> Tracer<'a> {
    pub(super) fn new(job: &'a Job<'a>) -> Self {
        Self { job, stretches: Vec::new(), stop_count: 0, run_m: 0.0, squares_m2: 0.0 }
    }

    /// The image method: takes the straight line from a beam's apex to a point back through its stops.
    #[inline(always)]
    pub(super) fn set_route(&mut self, stops: &[Stop<'a>], apex: DVec2, point: DVec2, zone: u32) {
        let columns = &self.job.plan.columns;
        let (mut direction, run_m) = (point - apex).normalize_and_length();
        let angle = WallAngle { along: 1.0, left: 0.0, is_against_mirror: false };
        let last =
            Stretch { apex, direction, end_m: run_m, zone, column: &columns[0], angle, reflects: false };
        if self.stretches.len() <= stops.len() {
            self.stretches.resize(stops.len() + 1, last);
        }
        self.stretches[stops.len()] = last;
        let mut squares_m2 = 0.0;
        for (stretch, &Stop { side, apex, range_m, reflects }) in self.stretches.iter_mut().zip(stops).rev() {
            let (cosine, count) = (direction.dot(side.normal), f64::from(u8::from(reflects)));
            direction -= side.normal * (2.0 * count) * cosine;
            let end_m = range_m / cosine.abs();
            squares_m2 += count * end_m * end_m;
            let angle = WallAngle {
                along: cosine.abs() as f32,
                left: direction.perp_dot(side.normal) as f32,
                is_against_mirror: side.is_against_mirror,
            };
            let column = &columns[side.column as usize];
            *stretch = Stretch { apex, direction, end_m, zone: side.zone, column, angle, reflects };
        }
        (self.stop_count, self.run_m, self.squares_m2) = (stops.len(), run_m, squares_m2);
    }

    /// The path along the route with this profile, if it exists and is within the limits.
    #[inline(always)]
    pub(super) fn evaluate(&self, profile: Profile, turns: &[Turn], cutoff: &Cutoff) -> Outcome {
        let (Job { world, plan, request: Request { anchor, .. }, .. }, stretches) =
            (self.job, &self.stretches[..=self.stop_count]);
        let rise_m = profile.climb * plan.height_m();
        let length_m = (self.run_m * self.run_m + rise_m * rise_m).sqrt();
        let elevation =
            Elevation { cosine: (self.run_m / length_m) as f32, sine: (rise_m / length_m) as f32 };
        let pole_sine = pole_sine(CPU_NUDGE_M, length_m as f32);
        let is_vertical = elevation.cosine <= pole_sine;

        let [departure, theta, phi] = elevation.axes(stretches[0].direction, profile.is_rising);
        let wave = match anchor.polarisations.anchor {
            None if !is_vertical => PlanarWave::vertical(elevation.cosine, departure.z),
            axis => PlanarWave::new(departure, [theta, phi], antenna_field(axis, departure, pole_sine)),
        };
        let mut ray = Ray::new(self.job, wave, profile, self.run_m, turns);
        for (index, stretch) in stretches.iter().enumerate() {
            if let Err(outcome) = ray.follow(stretch, index) {
                return outcome.into();
            }
        }

        let [direction, theta, phi] = elevation.axes(stretches[self.stop_count].direction, ray.is_rising);
        let [mut received, mut cross] = ray.wave.components(ray.is_rising);
        // A vertical ray has azimuth 0 by convention, so its field is projected onto that θ̂ and φ̂.
        if is_vertical {
            let along = |axis: Vec3A| received * theta.dot(axis) + cross * phi.dot(axis);
            let axis = vertical_polarisation(direction, 1.0);
            (received, cross) = (along(axis), along(direction.cross(axis)));
        }
        let power =
            received.norm_sqr() + if anchor.polarisations.needs_cross_polar { cross.norm_sqr() } else { 0.0 };
        let min_power = world.budget.min_power(length_m as f32, profile.reflections, cutoff);
        if power < min_power || ray.wave.transmissions + profile.reflections > world.budget.interactions {
            return Outcome::Fails;
        }
        Outcome::Arrives(Arrival {
            length_m,
            excess_m: ray.wave.excess_m,
            received,
            cross,
            departure: departure.into(),
            direction: direction.into(),
            signature: ((self.squares_m2 + ray.squares_m2) / (self.run_m * self.run_m)) as f32,
            reflections: profile.reflections as u8,
            transmissions: ray.wave.transmissions as u8,
            diffractions: 0,
        })
    }
}

#[derive(Clone, Copy)]
struct Elevation {
    cosine: f32,
    /// Its magnitude.
    sine: f32,
}

impl Elevation {
    /// A ray's direction, θ̂ and φ̂.
    #[inline(always)]
    fn axes(self, in_plan: DVec2, is_rising: bool) -> [Vec3A; 3] {
        let (horizontal, sine) = (in_plan.as_vec2(), if is_rising { self.sine } else { -self.sine });
        [
            (horizontal * self.cosine, sine).into(),
            (horizontal * sine, -self.cosine).into(),
            (horizontal.perp(), 0.0).into(),
        ]
    }
}

/// Why a ray is not followed further.
enum Halt {
    NoReflector,
    NearTiltedFace,
}

impl From<Halt> for Outcome {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::NoReflector => Self::Fails,
            Halt::NearTiltedFace => Self::Deferred,
        }
    }
}

/// A position in the vertical section along a route.
#[derive(Clone, Copy)]
struct InSection {
    distance_m: f64,
    /// From 0 at the floor to 1 at the ceiling. It is an f64, so that the tiny shifts of the link's ends
    /// still break ties for a ray exactly at a sill or a lintel.
    height: f64,
}

/// A wave on its way along a route.
struct Ray<'a> {
    job: &'a Job<'a>,
    wave: PlanarWave,
    is_rising: bool,
    climb_per_m: f64,
    run_per_climb_m: f64,
    /// Where it is, and where it last turned up or down.
    here: InSection,
    last_turn: InSection,
    next_turn_m: f64,
    /// The ledges that it has still to be reflected from.
    ledges: &'a [Turn],
    turns_at_ledge: bool,
    /// The sum of the squared distances to its turns.
    squares_m2: f64,
}

impl<'a> Ray<'a> {
    #[inline(always)]
    fn new(job: &'a Job<'a>, wave: PlanarWave, profile: Profile, run_m: f64, ledges: &'a [Turn]) -> Self {
        let here = InSection { distance_m: 0.0, height: job.anchor_height };
        let mut ray = Self {
            job,
            wave,
            is_rising: profile.is_rising,
            climb_per_m: profile.climb / run_m,
            run_per_climb_m: run_m / profile.climb,
            here,
            last_turn: here,
            next_turn_m: 0.0,
            ledges,
            turns_at_ledge: false,
            squares_m2: 0.0,
        };
        ray.find_next_turn();
        ray
    }

    #[inline(always)]
    fn find_next_turn(&mut self) {
        let InSection { distance_m, height } = self.last_turn;
        let to_slab_m =
            distance_m + self.run_per_climb_m * if self.is_rising { 1.0 - height } else { height };
        let to_ledge_m = self.ledges.first().map_or(f64::INFINITY, |turn| turn.climb * self.run_per_climb_m);
        self.turns_at_ledge = to_ledge_m < to_slab_m;
        self.next_turn_m = if self.turns_at_ledge { to_ledge_m } else { to_slab_m };
    }

    /// Goes along the route's stretch with this index, and through or off the column at its end.
    #[inline(always)]
    fn follow(&mut self, stretch: &Stretch, index: usize) -> Result<(), Halt> {
        while self.next_turn_m < stretch.end_m {
            self.turn(stretch, index)?;
        }
        let climb = self.climb_per_m * (stretch.end_m - self.last_turn.distance_m);
        let height = self.last_turn.height + if self.is_rising { climb } else { -climb };
        self.go_to(stretch, InSection { distance_m: stretch.end_m, height })?;

        let (responses, Stretch { column, angle, .. }) = (&self.job.world.responses, *stretch);
        let u_m = || column.u_at(stretch.at(stretch.end_m));
        if stretch.reflects {
            let kind = column.plain.or_else(|| column.reflector_at(u_m(), height, angle.is_against_mirror));
            self.wave.reflect_from_wall(responses, kind.ok_or(Halt::NoReflector)?, angle);
        } else if let Some(kind) = column.plain {
            self.wave.cross_wall(responses, kind, angle);
        } else {
            column.for_each_crossed(
                u_m(),
                height,
                #[inline(always)]
                |kind| self.wave.cross_wall(responses, kind, angle),
            );
        }
        Ok(())
    }

    /// Goes to the next slab or ledge, and is reflected.
    #[inline(always)]
    fn turn(&mut self, stretch: &Stretch, index: usize) -> Result<(), Halt> {
        let (Job { world, plan, .. }, position) = (self.job, stretch.at(self.next_turn_m));
        let (mirror, height) = match self.ledges.split_first() {
            Some((turn, rest)) if self.turns_at_ledge => {
                // Another tube has the reflections in each other stretch.
                if turn.stops as usize != index {
                    return Err(Halt::NoReflector);
                }
                self.ledges = rest;
                (&world.geometry.mirrors.planes[turn.mirror as usize], turn.height)
            }
            _ if self.is_rising => (&plan.ceiling.mirror, 1.0),
            _ => (&plan.floor.mirror, 0.0),
        };
        self.last_turn = InSection { distance_m: self.next_turn_m, height };
        self.go_to(stretch, self.last_turn)?;
        let direction = if self.is_rising { DVec3::Z } else { DVec3::NEG_Z };
        let patch = world
            .geometry
            .mirrors
            .reflector_at(mirror, position.extend(0.0), direction)
            .ok_or(Halt::NoReflector)?;
        self.wave.reflect_from_horizontal(&world.responses, patch.kind(), self.is_against(mirror));
        self.squares_m2 += self.next_turn_m * self.next_turn_m;
        self.is_rising = !self.is_rising;
        self.find_next_turn();
        Ok(())
    }

    #[inline(always)]
    fn is_against(&self, horizontal: &Mirror) -> bool {
        self.is_rising == (horizontal.normal.z < 0.0)
    }

    /// Goes straight on within a stretch.
    #[inline(always)]
    fn go_to(&mut self, stretch: &Stretch, end: InSection) -> Result<(), Halt> {
        if stretch.zone != 0 || !self.wave.is_in_air() {
            self.go_through(&self.job.plan.zones[stretch.zone as usize], stretch, end)?;
        }
        self.here = end;
        Ok(())
    }

    /// Crosses the ledges and the solids on the way.
    #[inline(always)]
    fn go_through(&mut self, zone: &Zone, stretch: &Stretch, end: InSection) -> Result<(), Halt> {
        let (Job { world, plan, .. }, start) = (self.job, self.here);
        if let Some(tilted) = zone.tilted {
            let in_space =
                |at: InSection| stretch.at(at.distance_m).extend(plan.floor.z + at.height * plan.height_m());
            if touches(tilted, [start, end].map(in_space)) {
                return Err(Halt::NearTiltedFace);
            }
        }
        let (mirrors, wavenumber_per_m, mut done_m) =
            (&world.geometry.mirrors, world.wavenumber_per_m as f32, start.distance_m);
        for step in 0..zone.ledges.len() {
            let ledge = &zone.ledges[if self.is_rising { step } else { zone.ledges.len() - 1 - step }];
            if (ledge.height - start.height) * (ledge.height - end.height) < 0.0 {
                let distance_m =
                    start.distance_m + (ledge.height - start.height).abs() * self.run_per_climb_m;
                self.wave.travel((distance_m - done_m) as f32, wavenumber_per_m);
                done_m = distance_m;
                let mirror = &mirrors.planes[ledge.mirror as usize];
                let is_against_mirror = self.is_against(mirror);
                mirrors.for_each_crossed(
                    mirror,
                    stretch.at(distance_m).extend(0.0),
                    #[inline(always)]
                    |patch| self.wave.cross_horizontal(&world.responses, patch.kind(), is_against_mirror),
                );
            }
        }
        self.wave.travel((end.distance_m - done_m) as f32, wavenumber_per_m);
        Ok(())
    }
}

/// Slab test: whether a segment touches a box.
fn touches([low, high]: [DVec3; 2], [from, to]: [DVec3; 2]) -> bool {
    let inverse = (to - from).recip().clamp(DVec3::splat(-1e30), DVec3::splat(1e30));
    let (first, second) = ((low - from) * inverse, (high - from) * inverse);
    first.min(second).max_element().max(0.0) <= first.max(second).min_element().min(1.0)
}
