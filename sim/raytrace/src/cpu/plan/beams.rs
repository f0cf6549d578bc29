//! Follows beams through the plan by triangular expansion (Bungiu et al., 2014): a beam enters a cell by one
//! side, and the opposite corner decides whether it leaves by the right side, by the left, or splits.

use fearless_simd::Simd;
use glam::DVec2;
use wavewalk_propagation::Cutoff;

use super::found::Part;
use super::job::{Job, MAX_PATHS, Overflow};
use super::packet::{Chord, Encounter};
use super::profiles::{InZone, Profiles};
use super::route::{Stop, Wedge};
use super::tubes::{Span, Tubes};
use crate::bounds::{Allowance, MAX_WIDTH_RAD, azimuth_of};
use crate::geometry::{FloorPlan, NO_SIDE, Side};
use crate::link::End;

/// A corner within this angle of a beam's edge does not split it. That is far above rounding, which would
/// split off slivers at every corner that the beam comes back to, and far below the tie-breaking shifts.
const MIN_WIDTH_RAD: f64 = 1e-12;
/// The most cells that the branches of one beam from the anchor may enter, which takes about a second.
/// Between good reflectors, their number doubles with every interaction allowed.
const MAX_STEPS: u64 = 20_000_000;

/// A beam as it leaves the anchor. Each is one parallel task.
#[derive(Clone, Copy)]
pub(crate) struct Launch {
    pub(crate) wedge: Wedge,
    /// The side of the anchor's cell before the one that it heads for. As if it had come in there, it then
    /// leaves by the right one.
    pub(crate) entry: u32,
}

pub(crate) fn launch(plan: &FloorPlan, anchor: End) -> Vec<Launch> {
    let (apex, triangulation) = (anchor.nudged.truncate(), &plan.triangulation);
    let Some(cell) = triangulation.cell_at(apex) else { return Vec::new() };
    let toward_side = |side: usize| {
        let [first, last] =
            [side, side + 1].map(|corner| (triangulation.cells[cell][corner % 3] - apex).normalize());
        let width_rad = first.perp_dot(last).abs().atan2(first.dot(last));
        let count = (width_rad / MAX_WIDTH_RAD).ceil() as u32;
        let edge = move |index: u32| match index {
            0 => first,
            _ if index == count => last,
            _ => DVec2::from_angle(width_rad * f64::from(index) / f64::from(count)).rotate(first),
        };
        let entry = (3 * cell + (side + 2) % 3) as u32;
        (0..count).map(move |index| Launch {
            wedge: Wedge { apex, right: edge(index), left: edge(index + 1) },
            entry,
        })
    };
    (0..3).flat_map(toward_side).collect()
}

#[derive(Clone, Copy)]
struct Beam {
    wedge: Wedge,
    /// The side by which it enters its cell.
    entry: u32,
    /// The number of stops that it has behind it.
    stops: u32,
    tubes: Span,
}

/// A beam that has been put aside.
struct Branch {
    beam: Beam,
    /// The side by which it leaves its cell, if it was split off there. Otherwise this is [`NO_SIDE`]: it was
    /// reflected at its last stop, and enters the cell again.
    exit: u32,
}

/// A depth-first search, which needs only the history of the current beam.
pub(super) struct Search<'a> {
    job: &'a Job<'a>,
    stops: Vec<Stop<'a>>,
    tubes: Tubes,
    waiting: Vec<Branch>,
    profiles: Profiles<'a>,
}

impl<'a> Search<'a> {
    pub(super) fn new(job: &'a Job<'a>) -> Self {
        Self {
            job,
            stops: Vec::new(),
            tubes: Tubes::new(),
            waiting: Vec::new(),
            profiles: Profiles::new(job),
        }
    }

    /// Follows a beam from the anchor, and all its branches.
    #[inline(always)]
    pub(super) fn follow_all<S: Simd>(
        &mut self,
        simd: S,
        Launch { wedge, entry }: Launch,
    ) -> Result<Part, Overflow> {
        let sides = &self.job.plan.triangulation.sides;
        let tubes = self.tubes.launch(self.job);
        self.waiting = vec![Branch { beam: Beam { wedge, entry, stops: 0, tubes }, exit: NO_SIDE }];
        let mut steps = 0;
        while let Some(Branch { mut beam, mut exit }) = self.waiting.pop() {
            self.stops.truncate(beam.stops as usize);
            self.tubes.return_to(beam.tubes);
            let mut is_past_stop = exit == NO_SIDE;
            if is_past_stop && let Some(stop) = self.stops.last_mut() {
                stop.reflects = true;
            }
            while steps < MAX_STEPS {
                steps += 1;
                if exit == NO_SIDE {
                    let entry = sides.get(beam.entry as usize);
                    if let Some(entry) = entry.filter(|entry| is_past_stop && entry.zone != 0) {
                        beam.tubes = self.with_ledge_tubes(simd, &beam, entry.zone);
                    }
                    self.try_points(simd, &beam, entry);
                    let Some(entry) = entry else { break };
                    exit = self.split(&mut beam, entry);
                }
                let side = &sides[exit as usize];
                is_past_stop = side.is_boundary;
                if is_past_stop && !self.cross(simd, &mut beam, side, exit) {
                    break;
                }
                (beam.entry, exit) = (side.twin, NO_SIDE);
            }
            if steps == MAX_STEPS || self.tubes.has_overflowed {
                return Err(Overflow::Beams);
            } else if self.profiles.found.len() > MAX_PATHS {
                return Err(Overflow::Paths);
            }
        }
        Ok(std::mem::take(&mut self.profiles.found))
    }

    /// The tubes of a beam that enters a zone, with those that the zone's ledges reflect.
    #[inline(always)]
    fn with_ledge_tubes<S: Simd>(&mut self, simd: S, beam: &Beam, zone: u32) -> Span {
        let rays_m = self.rays_at_last_stop_m(&beam.wedge);
        let allowance = self.allowance(&beam.wedge, rays_m);
        self.tubes.enter_zone(simd, self.job, beam.tubes, [zone, beam.stops], extremes_m(rays_m), allowance)
    }

    /// Finds the paths to the points that a beam covers in the cell that it enters by `entry`, or else beyond
    /// the hull.
    #[inline(always)]
    fn try_points<S: Simd>(&mut self, simd: S, beam: &Beam, entry: Option<&Side>) {
        let Self { job, stops, tubes, profiles, .. } = self;
        let (apex, zone) = (beam.wedge.apex, entry.map_or(0, |entry| entry.zone));
        let at = InZone { apex, span: beam.tubes, stops, tubes, zone };
        // Beyond the hull, a wedge also covers points on the way from its apex to its last stop.
        let to_pass = stops.last().filter(|_| entry.is_none());
        job.targets.for_each_in(
            simd,
            beam.entry as usize / 3,
            &beam.wedge,
            #[inline(always)]
            |target| {
                if to_pass.is_none_or(|stop| stop.is_between(apex, target.position)) {
                    profiles.try_point(simd, at, target);
                }
            },
        );
    }

    /// The side by which a beam leaves the cell that it has entered. Where it splits, its left part is put
    /// aside.
    #[inline(always)]
    fn split(&mut self, beam: &mut Beam, entry: &Side) -> u32 {
        let (Wedge { apex, right, left }, [right_side, left_side]) = (beam.wedge, entry.exits);
        let corner = entry.opposite - apex;
        let slack_m = MIN_WIDTH_RAD * corner.abs().element_sum();
        let (may_go_left, may_go_right) = (corner.perp_dot(left) > slack_m, right.perp_dot(corner) > slack_m);
        if may_go_left & may_go_right {
            beam.wedge.left = corner.normalize();
            let wedge = Wedge { apex, right: beam.wedge.left, left };
            self.waiting.push(Branch { beam: Beam { wedge, ..*beam }, exit: left_side });
        }
        if may_go_left & !may_go_right { left_side } else { right_side }
    }

    /// The distances from the anchor at which the right and the left ray were at the last stop.
    #[inline(always)]
    fn rays_at_last_stop_m(&self, wedge: &Wedge) -> DVec2 {
        self.stops.last().map_or(DVec2::ZERO, |stop| stop.range_m / wedge.cosines(stop.side.normal))
    }

    /// The most loss that a beam may have, where its right and its left ray are at these distances.
    #[inline(always)]
    fn allowance(&self, wedge: &Wedge, rays_m: DVec2) -> Allowance {
        let Job { request, bounds, targets, .. } = self.job;
        let [right, left] = [wedge.apex + wedge.right * rays_m.x, wedge.apex + wedge.left * rays_m.y];
        let cutoff =
            request.windows.map_or(&Cutoff::NONE, |windows| windows.at(request.storey, right.midpoint(left)));
        bounds.allowance(extremes_m(rays_m)[0], targets.min_distance_m([right, left]) as f32, cutoff)
    }

    /// Takes a beam through a boundary, and puts its reflection aside. Returns whether any of it gets
    /// through.
    #[inline(always)]
    fn cross<S: Simd>(&mut self, simd: S, beam: &mut Beam, side: &'a Side, number: u32) -> bool {
        let (Job { plan, bounds, .. }, wedge) = (self.job, beam.wedge);
        let range_m = side.offset - side.normal.dot(wedge.apex);
        let rays_m = range_m / wedge.cosines(side.normal);
        let chord = plan.zones[side.zone as usize].filling.map(|filling| {
            let from_m = self.rays_at_last_stop_m(&wedge);
            // The chord is nearly linear across a beam.
            let chord_m = (rays_m - from_m).min_element() - (rays_m.x - rays_m.y).abs() * MAX_WIDTH_RAD;
            Chord {
                from_m: extremes_m(from_m),
                top: filling.top as f32,
                loss: bounds.of_chord(filling.surface, chord_m as f32),
            }
        });
        let (middle, normal) = (wedge.right.midpoint(wedge.left).as_vec2(), side.normal.as_vec2());
        let distances_m = extremes_m(rays_m);
        let encounter = Encounter {
            distances_m,
            per_m: [1.0 / distances_m[0], 1.0 / distances_m[1]],
            levels: bounds.levels(side.column, side.is_against_mirror),
            azimuth: azimuth_of(middle.dot(normal), middle.perp_dot(normal)),
            allowance: self.allowance(&wedge, rays_m),
            chord,
        };
        let [reflected, transmitted]: [Span; 2] = self.tubes.meet(simd, bounds, beam.tubes, &encounter);
        self.stops.push(Stop { side, apex: wedge.apex, range_m, reflects: false });
        (beam.stops, beam.tubes) = (beam.stops + 1, transmitted);
        if !reflected.is_empty() {
            let beam = Beam { wedge: wedge.mirrored_in(side), entry: number, tubes: reflected, ..*beam };
            self.waiting.push(Branch { beam, exit: NO_SIDE });
        }
        !transmitted.is_empty()
    }
}

/// The least and the greatest distance at which a beam meets a line, from those of its right and its left
/// ray.
#[inline(always)]
fn extremes_m(rays_m: DVec2) -> [f32; 2] {
    // A ray between the two may meet it this little nearer.
    const SAGITTA: f64 = MAX_WIDTH_RAD * MAX_WIDTH_RAD / 7.0;
    [
        (rays_m.min_element() * (1.0 - SAGITTA)).max(0.0) as f32,
        (rays_m.max_element() * (1.0 + 1e-6)).min(1e9) as f32,
    ]
}
