//! The vertical profiles of a route to a receiver point: its ways up and down, between floor and ceiling.

use fearless_simd::Simd;
use glam::DVec2;
use smallvec::SmallVec;

use super::field::{Outcome, Profile, Tracer};
use super::found::{Part, Sequence};
use super::job::{Fields, Job};
use super::route::Stop;
use super::targets::Target;
use super::tube::{NO_TURN, Tube, Turn, phase_at};
use super::tubes::{Span, Tubes};
use crate::bounds::UP;

/// A beam within one zone.
#[derive(Clone, Copy)]
pub(super) struct InZone<'a, 'b> {
    pub(super) apex: DVec2,
    /// The beam's part of `tubes`.
    pub(super) span: Span,
    pub(super) stops: &'b [Stop<'a>],
    pub(super) tubes: &'b Tubes,
    pub(super) zone: u32,
}

/// Tries the profiles that lie in a beam's tubes.
pub(super) struct Profiles<'a> {
    job: &'a Job<'a>,
    tracer: Tracer<'a>,
    pub(super) found: Part,
}

impl<'a> Profiles<'a> {
    pub(super) fn new(job: &'a Job<'a>) -> Self {
        Self { job, tracer: Tracer::new(job), found: Part::default() }
    }

    /// Adds the paths to a receiver point that a beam covers.
    #[inline(always)]
    pub(super) fn try_point<S: Simd>(&mut self, simd: S, at: InZone<'a, '_>, target: &Target) {
        let Job { plan, bounds, .. } = self.job;
        let run_m = target.position.distance(at.apex) as f32;
        let (allowance, tangent_per_climb) =
            (bounds.allowance(run_m, 0.0, &target.cutoff), plan.height_m() as f32 / run_m);
        // Tubes overlap a little, so this has a bit for each way and number of bounces that has been tried.
        let (mut tried, mut has_route) = ([0_u128; 2], false);
        at.tubes.for_each_at(
            simd,
            at.span,
            target.height,
            [run_m; 2],
            #[inline(always)]
            |tube, bounces| {
                let climb = phase_at(tube.way, bounces, target.height) as f32 - tube.start;
                let of_bounces = bounds.of_bounces_at(climb.max(0.0) * tangent_per_climb, tube.way, bounces);
                if !tube.is_alive(bounces, allowance.less(of_bounces)) {
                    return;
                }
                if tube.turn == NO_TURN {
                    let (tried, bit) = (&mut tried[usize::from(tube.way)], 1 << bounces);
                    if std::mem::replace(tried, *tried | bit) & bit != 0 {
                        return;
                    }
                }
                if !has_route && self.job.request.fields == Fields::Now {
                    self.tracer.set_route(at.stops, at.apex, target.position, at.zone);
                    has_route = true;
                }
                self.try_profile(at, target, &tube, bounces);
            },
        );
    }

    #[inline(always)]
    fn try_profile(&mut self, at: InZone, target: &Target, tube: &Tube, bounces: u32) {
        let Some(climb) = at.tubes.climb_to(self.job, tube, bounces, target.height) else { return };
        let mut turns = SmallVec::<[Turn; 2]>::new();
        while let Some(&turn) =
            at.tubes.turns.get(turns.first().map_or(tube.turn, |turn| turn.before) as usize)
        {
            turns.insert(0, turn);
        }
        let profile = Profile {
            climb,
            is_rising: usize::from(turns.first().map_or(tube.way, |turn| turn.way)) == UP,
            reflections: self.job.request.max_reflections - tube.spare_reflections as u32 + bounces,
        };
        let outcome = match self.job.request.fields {
            Fields::Now => self.tracer.evaluate(profile, &turns, &target.cutoff),
            Fields::Deferred => Outcome::Deferred,
        };
        match outcome {
            Outcome::Arrives(arrival) => self.found.arrivals.push((target.index, arrival)),
            Outcome::Deferred => {
                self.found.deferred.push((target.index, self.mirrors(at.stops, &turns, tube.way, bounces)))
            }
            Outcome::Fails => {}
        }
    }

    /// The mirrors of the path that leaves its last turn this way, and then has so many bounces.
    #[cold]
    fn mirrors(&self, stops: &[Stop], turns: &[Turn], way: u8, bounces: u32) -> Sequence {
        let plan = self.job.plan;
        let slabs = |way: u8, bounces: u32| {
            [plan.ceiling.number, plan.floor.number]
                .into_iter()
                .cycle()
                .skip(way.into())
                .take(bounces as usize)
        };
        let walls = stops
            .iter()
            .filter(|stop| stop.reflects)
            .map(|stop| plan.columns[stop.side.column as usize].mirror);
        let to_ledges = turns.iter().flat_map(|turn| slabs(turn.way, turn.bounces).chain([turn.mirror]));
        walls.chain(to_ledges).chain(slabs(way, bounces)).collect()
    }
}
