//! Tells the room from signal strength, after Carrera et al.: three classifiers, joined by a hidden Markov model.
//!
//! Their K* is an instance-based learner whose weights fall exponentially with distance. The
//! weighted vote of the nearest fingerprints takes its place here.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::learning::{Example, Perceptron, Tree, largest};

/// Each fingerprint is learnt from with noise, until there are about so many examples.
const EXAMPLES: usize = 3_000;
const NEIGHBOURS: usize = 15;
const FOLDS: usize = 3;
/// Fingerprints go into a fold in runs of so many, so that neighbours do not vouch for each other.
const RUN: usize = 4;
/// A figure of one is this many decibels.
const UNIT_DB: f32 = 10.0;
/// The chance per second of going through a door, and of turning up anywhere.
const DOOR_PER_S: f64 = 0.15;
const ANYWHERE: f64 = 1e-4;
/// The members err alike, and so do successive windows, so their evidence counts by this power.
const EVIDENCE: f64 = 0.5;

/// Who tells the room.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Member {
    /// The nearest fingerprints.
    Nearest,
    /// The multilayer perceptron.
    Perceptron,
    /// CART.
    Tree,
    /// All three, in the hidden Markov model.
    Ensemble,
}

impl Member {
    /// In the order of [`Guess::rooms`].
    pub const NAMES: [&str; 4] = ["nearest", "perceptron", "tree", "ensemble"];
}

/// One level of a fingerprint.
#[derive(Clone, Copy, Debug)]
pub struct Column {
    /// The levels of one radio are taken less their mean, which takes out a device's own gain.
    pub radio: usize,
    /// What counts for "not heard".
    pub floor_dbm: f32,
    /// How far a reading is expected to be from the fingerprint.
    pub sigma_db: f32,
}

/// One window's room.
#[derive(Clone, Debug)]
pub struct Guess {
    /// The window's middle.
    pub time_s: f64,
    /// By each [`Member`].
    pub rooms: [usize; 4],
    /// The ensemble's, for each room.
    pub beliefs: Vec<f32>,
}

struct Members {
    examples: Vec<Example>,
    perceptron: Perceptron,
    tree: Tree,
    rooms: usize,
}

impl Members {
    fn train(examples: &[&Example], rooms: usize, seed: u64) -> Self {
        Self {
            examples: examples.iter().copied().cloned().collect(),
            perceptron: Perceptron::train(examples, rooms, seed),
            tree: Tree::grow(examples, 5),
            rooms,
        }
    }

    fn rooms_of(&self, figures: &[f32]) -> [usize; 3] {
        let distance = |own: &[f32]| own.iter().zip(figures).map(|(a, b)| (a - b).abs()).sum::<f32>();
        let mut near: Vec<_> = self.examples.iter().map(|own| (distance(&own.0), own.1)).collect();
        let count = NEIGHBOURS.min(near.len());
        let furthest = near.select_nth_unstable_by(count - 1, |a, b| a.0.total_cmp(&b.0)).1.0.max(1e-6);
        let mut votes = vec![0.0; self.rooms];
        near[..count].iter().for_each(|&(distance, room)| votes[room] += (-2.0 * distance / furthest).exp());
        [largest(&votes), self.perceptron.class_of(figures), self.tree.class_of(figures)]
    }
}

/// Trained for one storey.
pub struct RoomPredictor {
    columns: Vec<Column>,
    members: Members,
    /// By member, true room and guess: how often, in cross-validation.
    confusions: [Vec<Vec<f64>>; 3],
    /// For each room, those that its doors lead to.
    neighbours: Vec<Vec<usize>>,
}

fn differential(columns: &[Column], levels_dbm: &[f32]) -> Vec<f32> {
    let level_dbm = |column: usize| levels_dbm[column].max(columns[column].floor_dbm);
    let mut sums = [(0.0, 0.0); 2];
    columns.iter().enumerate().for_each(|(index, own)| {
        sums[own.radio] = (sums[own.radio].0 + level_dbm(index), sums[own.radio].1 + 1.0)
    });
    columns
        .iter()
        .enumerate()
        .map(|(index, own)| (level_dbm(index) - sums[own.radio].0 / sums[own.radio].1) / UNIT_DB)
        .collect()
}

impl RoomPredictor {
    /// From at least one fingerprint, each with its room and NaN for "not heard". There are two radios at most.
    pub fn train(
        columns: Vec<Column>,
        fingerprints: &[Example],
        neighbours: Vec<Vec<usize>>,
        seed: u64,
    ) -> Self {
        let (mut random, rooms) = (ChaCha8Rng::seed_from_u64(seed), neighbours.len());
        let mut noisy = |number: usize| {
            let row = number * fingerprints.len() / EXAMPLES;
            let scattered = fingerprints[row].0.iter().zip(&columns).map(|(level_dbm, own)| {
                level_dbm + own.sigma_db * Distribution::<f32>::sample(&StandardNormal, &mut random)
            });
            (row / RUN % FOLDS, (differential(&columns, &scattered.collect::<Vec<_>>()), fingerprints[row].1))
        };
        let examples: Vec<_> = (0..EXAMPLES).map(&mut noisy).collect();
        let train = |fold: usize| {
            let others: Vec<_> = examples
                .iter()
                .filter(|own| own.0 != fold || fingerprints.len() <= RUN)
                .map(|own| &own.1)
                .collect();
            Members::train(&others, rooms, seed)
        };
        let held_out = |fold: usize| {
            let members = train(fold);
            examples
                .iter()
                .filter(|own| own.0 == fold)
                .map(|(_, own)| (own.1, members.rooms_of(&own.0)))
                .collect::<Vec<_>>()
        };
        let (members, guesses): (_, Vec<_>) =
            rayon::join(|| train(FOLDS), || (0..FOLDS).into_par_iter().flat_map_iter(held_out).collect());
        let confusions = [0, 1, 2].map(|member| {
            let mut counts = vec![vec![0.5; rooms]; rooms];
            guesses.iter().for_each(|(room, own)| counts[*room][own[member]] += 1.0);
            counts
                .iter()
                .map(|row| row.iter().map(|count| count / row.iter().sum::<f64>()).collect())
                .collect()
        });
        Self { columns, members, confusions, neighbours }
    }

    /// One tag's rooms, from each level's time, column and value in the order of time.
    pub fn follow(&self, levels: &[(f64, usize, f32)], window_s: f64) -> Vec<Guess> {
        let rooms = self.neighbours.len();
        let (mut beliefs, mut guesses) = (vec![1.0 / rooms as f64; rooms], Vec::<Guess>::new());
        for window in levels.chunk_by(|a, b| (a.0 / window_s).floor() == (b.0 / window_s).floor()) {
            let mut sums = vec![(0.0, 0.0); self.columns.len()];
            window.iter().for_each(|&(_, column, level_dbm)| {
                sums[column] = (sums[column].0 + level_dbm, sums[column].1 + 1.0)
            });
            let said = self.members.rooms_of(&differential(
                &self.columns,
                &sums.iter().map(|sum| sum.0 / sum.1).collect::<Vec<f32>>(),
            ));

            let time_s = window[0].0.midpoint(window[window.len() - 1].0);
            let elapsed_s = guesses.last().map_or(0.0, |last| time_s - last.time_s);
            let (leaving, mut next) =
                (1.0 - (-DOOR_PER_S * elapsed_s).exp(), vec![ANYWHERE * elapsed_s.powi(2); rooms]);
            for (room, neighbours) in self.neighbours.iter().enumerate() {
                next[room] += beliefs[room] * if neighbours.is_empty() { 1.0 } else { 1.0 - leaving };
                neighbours
                    .iter()
                    .for_each(|&other| next[other] += beliefs[room] * leaving / neighbours.len() as f64);
            }
            let emission = |room: usize| {
                (0..3)
                    .map(|member| self.confusions[member][room][said[member]])
                    .product::<f64>()
                    .powf(EVIDENCE)
            };
            next.iter_mut().enumerate().for_each(|(room, belief)| *belief *= emission(room));
            beliefs = next.iter().map(|belief| belief / next.iter().sum::<f64>()).collect();
            let beliefs: Vec<_> = beliefs.iter().map(|&own| own as f32).collect();
            guesses.push(Guess { time_s, rooms: [said[0], said[1], said[2], largest(&beliefs)], beliefs });
        }
        guesses
    }
}
