//! A seeded walk from room to room.

use glam::DVec2;
use pathfinding::prelude::{astar, dfs_reach};
use wavewalk_building::{Floor, links};
use wavewalk_noise::Stream;

const GRID_M: f64 = 0.25;
/// A larger floor gets a coarser grid.
const MOST_SQUARES: f64 = 400_000.0;
/// People keep about this far from walls, where they can.
const ELBOW_ROOM_M: f64 = 0.6;
/// A tour ends when it is this long or has seen every room, but has at least so many stops.
const LENGTH_M: f64 = 90.0;
const FEWEST_STOPS: usize = 5;
const NEAREST_ROOMS: usize = 4;

/// A floor's walkable space, as a graph.
pub struct Ways<'a> {
    floor: &'a Floor,
    places: Vec<DVec2>,
    clearances_m: Vec<f64>,
    links: Vec<Vec<u32>>,
    /// For each room, its places in the largest connected part of the floor.
    by_room: Vec<Vec<usize>>,
}

impl<'a> Ways<'a> {
    /// A fine grid, with a row of places through each doorway.
    pub fn new(floor: &'a Floor) -> Self {
        let side_m = GRID_M * (floor.squares(GRID_M) / MOST_SQUARES).sqrt().max(1.0);
        let grid = floor.grid(side_m);
        let doorways = floor.doors.iter().flat_map(|&(middle, through)| {
            (-2..=2).map(move |step| middle + through * side_m * f64::from(step))
        });
        let places: Vec<_> = grid.iter().map(|square| square.0).chain(doorways).collect();
        let links = links(&places, 2.3 * side_m, Some(floor));

        let (mut is_seen, mut largest) = (vec![false; places.len()], Vec::new());
        for start in 0..grid.len() {
            if !is_seen[start] {
                let part: Vec<_> =
                    dfs_reach(start, |&place| links[place].iter().map(|&next| next as usize)).collect();
                part.iter().for_each(|&place| is_seen[place] = true);
                largest = std::cmp::max_by_key(largest, part, Vec::len);
            }
        }
        let mut by_room = vec![Vec::new(); floor.rooms.len()];
        largest
            .into_iter()
            .filter(|&place| place < grid.len())
            .for_each(|place| by_room[grid[place].1].push(place));
        let clearances_m = places.iter().map(|&place| floor.clearance_m(place, ELBOW_ROOM_M)).collect();
        Self { floor, places, clearances_m, links, by_room }
    }

    /// The rooms that no door joins to the rest.
    pub fn unreached_rooms(&self) -> impl Iterator<Item = usize> {
        (0..self.by_room.len()).filter(|&room| self.by_room[room].is_empty())
    }

    /// Points for a spline, close enough that it keeps to them. Empty if there is nowhere to walk.
    pub fn tour(&self, stream: &mut Stream) -> Vec<DVec2> {
        let mut pick = |count: usize| (stream.uniform() * count as f64) as usize;
        let reached = || -> Vec<_> { self.by_room.iter().filter(|places| !places.is_empty()).collect() };
        let (mut left, mut route, mut stops) = (reached(), Vec::<usize>::new(), 0);
        let length_m = |route: &[usize]| {
            route.windows(2).map(|step| self.places[step[0]].distance(self.places[step[1]])).sum::<f64>()
        };
        while !left.is_empty() && length_m(&route) < LENGTH_M {
            let mut choices = left.len();
            if let Some(&here) = route.last() {
                let distance_m =
                    |room: &[usize]| self.places[room[room.len() / 2]].distance(self.places[here]);
                left.sort_by(|a, b| distance_m(a).total_cmp(&distance_m(b)));
                choices = choices.min(NEAREST_ROOMS);
            }
            let room = left.remove(pick(choices));
            let spots = (0..8).map(|_| room[pick(room.len())]);
            let stop = spots
                .max_by(|&a, &b| self.clearances_m[a].total_cmp(&self.clearances_m[b]))
                .unwrap_or(room[0]);
            let from = route.pop().unwrap_or(stop);
            route.extend(self.way(from, stop));
            stops += 1;
            if left.is_empty() && stops < FEWEST_STOPS {
                left = reached();
            }
        }
        self.smoothed(route.into_iter().map(|place| self.places[place]).collect())
    }

    fn way(&self, from: usize, to: usize) -> Vec<usize> {
        let millimetres = |a: usize, b: usize| 1e3 * self.places[a].distance(self.places[b]);
        let steps = |&place: &usize| {
            self.links[place].iter().map(|&next| next as usize).map(move |next| {
                let crowding = 1.0 - self.clearances_m[next] / ELBOW_ROOM_M;
                (next, (millimetres(place, next) * (1.0 + 20.0 * crowding * crowding)).ceil() as u64)
            })
        };
        astar(&from, steps, |&place| millimetres(place, to) as u64, |&place| place == to)
            .map_or(vec![from], |found| found.0)
    }

    /// Rounds the grid's corners off, wherever that leads into nothing.
    fn smoothed(&self, mut points: Vec<DVec2>) -> Vec<DVec2> {
        for index in (0..4).flat_map(|_| 1..points.len().saturating_sub(1)).collect::<Vec<_>>() {
            let (before, here, after) = (points[index - 1], points[index], points[index + 1]);
            let rounded = (before + after + 2.0 * here) / 4.0;
            let room_m = |place| self.floor.clearance_m(place, ELBOW_ROOM_M / 2.0);
            if room_m(rounded) >= room_m(here)
                && !self.floor.blocks(before, rounded)
                && !self.floor.blocks(rounded, after)
            {
                points[index] = rounded;
            }
        }
        points
    }
}
