//! `viterbi` and `viterbi-current`: the cheapest sequence of places, by a beam search.

use std::f64::consts::TAU;

use glam::DVec2;
use wavewalk_records::Fix;

use super::{Filter, RadioMap, Window, cheapest, nearest_to};
use crate::rounds::LONGEST_GAP_S;

/// The tag has jumped when the best match anywhere has led the best path's place by this much cost
/// in sum, beyond an allowance for each window (Page's cumulative sum).
const JUMP_COST: f32 = 20.0;
const ALLOWANCE_PER_ANCHOR: f32 = 1.0;

/// A path's last place, and the path in the step before that it continues.
#[derive(Clone, Copy)]
struct Link {
    place: u32,
    before: u32,
}

pub(super) struct Viterbi<'a> {
    map: &'a RadioMap,
    looks_back: bool,
    /// The steps that are not settled, each with its time.
    history: Vec<(f64, Vec<Link>)>,
    /// Of the paths in the last step.
    path_costs: Vec<f32>,
    last_window: i64,
    lag_behind_best: f32,
    /// For each place, the cheapest way into it so far, and from which path.
    arrivals: Vec<(f32, u32)>,
}

impl<'a> Viterbi<'a> {
    pub(super) fn new(map: &'a RadioMap, looks_back: bool) -> Self {
        let (history, path_costs, arrivals) = Default::default();
        Self { map, looks_back, history, path_costs, last_window: 0, lag_behind_best: 0.0, arrivals }
    }

    fn start(&mut self, place_costs: &[f32]) {
        let (places, settings) = (&self.map.places, self.map.settings);
        self.arrivals.clear();
        self.arrivals
            .resize(places.len(), (if settings.start_circles == 0 { 0.0 } else { f32::INFINITY }, 0));
        let centre = places[cheapest(place_costs)];
        for (circle, spoke) in
            (0..=settings.start_circles).flat_map(|circle| (0..8).map(move |spoke| (circle, spoke)))
        {
            let offset =
                DVec2::from_angle(TAU * f64::from(spoke) / 8.0) * settings.circle_step_m * f64::from(circle);
            self.arrivals[nearest_to(places, centre + offset)].0 = 0.0;
        }
    }

    fn advance(&mut self) {
        self.arrivals.fill((f32::INFINITY, 0));
        let last = self.history.last().into_iter().flat_map(|step| &step.1);
        for (path, (link, &cost)) in (0..).zip(last.zip(&self.path_costs)) {
            for &(to, step_cost) in &self.map.moves.0[link.place as usize] {
                let arrival = &mut self.arrivals[to as usize];
                *arrival = if cost + step_cost < arrival.0 { (cost + step_cost, path) } else { *arrival };
            }
        }
    }

    /// Makes the cheapest arrivals the next step. In a window without levels, all places cost the same.
    fn keep_best(&mut self, time_s: f64, place_costs: Option<&[f32]>) {
        let reached = (0..).zip(&self.arrivals).filter(|(_, arrival)| arrival.0.is_finite());
        let priced = reached.map(|(place, &(cost, before))| {
            (cost + place_costs.map_or(0.0, |own| own[place as usize]), Link { place, before })
        });
        let mut paths: Vec<_> = priced.collect();
        if paths.len() > self.map.settings.paths {
            paths.select_nth_unstable_by(self.map.settings.paths, |a, b| a.0.total_cmp(&b.0));
            paths.truncate(self.map.settings.paths);
        }
        // Only differences matter, and an endless sum would lose them.
        let least = paths.iter().map(|path| path.0).fold(f32::INFINITY, f32::min);
        self.path_costs = paths.iter().map(|path| path.0 - least).collect();
        self.history.push((time_s, paths.into_iter().map(|path| path.1).collect()));
    }

    /// Settles the oldest steps on the cheapest path, and drops the paths that do not continue it.
    fn settle(&mut self, steps: usize, fixes: &mut Vec<Fix>) {
        let Some(newest_settled) = steps.checked_sub(1) else { return };
        let (settled, open) = self.history.split_at(newest_settled + 1);
        let ancestor = |path: usize| open.iter().rev().fold(path, |path, step| step.1[path].before as usize);
        let mut path = ancestor(cheapest(&self.path_costs));
        for (other, cost) in self.path_costs.iter_mut().enumerate().filter(|_| self.looks_back) {
            *cost = if ancestor(other) == path { *cost } else { f32::INFINITY };
        }
        let first = fixes.len();
        for (time_s, links) in settled.iter().rev().filter(|_| self.looks_back) {
            fixes.push(self.map.fix(*time_s, self.map.places[links[path].place as usize]));
            path = links[path].before as usize;
        }
        fixes[first..].reverse();
        self.history.drain(..steps);
    }

    fn best_place(&self) -> Option<usize> {
        Some(self.history.last()?.1[cheapest(&self.path_costs)].place as usize)
    }
}

impl Filter for Viterbi<'_> {
    fn update(&mut self, window: &Window, fixes: &mut Vec<Fix>) {
        let settings = self.map.settings;
        let silent = window.number.saturating_sub(self.last_window) - 1;
        if silent as f64 * settings.window_s > LONGEST_GAP_S || self.lag_behind_best > JUMP_COST {
            self.finish(fixes);
        }
        if self.history.is_empty() {
            self.start(&window.costs);
        } else {
            for number in self.last_window + 1..window.number {
                self.advance();
                self.keep_best((number as f64 + 0.5) * settings.window_s, None);
            }
            self.advance();
        }
        self.keep_best(window.time_s, Some(&window.costs));
        self.last_window = window.number;

        let Some(place) = self.best_place() else { return };
        let lead = window.costs[place] - window.costs[cheapest(&window.costs)];
        // A map that fits badly everywhere says little about a jump.
        let allowance = ALLOWANCE_PER_ANCHOR * window.levels_dbm.len() as f32 + window.costs[place] - lead;
        self.lag_behind_best = (self.lag_behind_best + lead - allowance).max(0.0);
        if !self.looks_back {
            fixes.push(self.map.fix(window.time_s, self.map.places[place]));
        }
        let lag = (settings.lag_s / settings.window_s).ceil().max(1.0) as usize;
        if self.history.len() >= 2 * lag {
            self.settle(self.history.len() - lag, fixes);
        }
    }

    fn finish(&mut self, fixes: &mut Vec<Fix>) {
        self.settle(self.history.len(), fixes);
        self.lag_behind_best = 0.0;
    }
}
