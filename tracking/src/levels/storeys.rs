//! Tells on which storey a tag is, from how well each storey's map fits its levels.

use wavewalk_records::Level;

use super::RadioMap;

/// A change of storey costs as much as this many deviations squared, over two.
const CHANGE_COST: f32 = 8.0;

/// Parts one tag's levels into stays, each with the number of its map. The choice is Viterbi's over the windows.
pub fn by_storey<'a, 'b>(maps: &[RadioMap], levels: &'b [&'a Level]) -> Vec<(usize, &'b [&'a Level])> {
    if maps.len() == 1 {
        return vec![(0, levels)];
    }
    let settings = maps[0].settings;
    let number = |level: &Level| (level.time_s / settings.window_s).floor();
    let windows: Vec<_> = levels.chunk_by(|a, b| number(a) == number(b)).collect();
    let (mut totals, mut befores) = (vec![0.0_f32; maps.len()], Vec::new());
    for window in &windows {
        let mut sums = vec![(0.0, 0.0); maps[0].levels_dbm.len()];
        window.iter().for_each(|level| {
            sums[level.anchor] = (sums[level.anchor].0 + level.rssi_dbm as f32, sums[level.anchor].1 + 1.0)
        });
        let means_dbm: Vec<_> = sums
            .iter()
            .enumerate()
            .filter(|(_, sum)| sum.1 > 0.0)
            .map(|(anchor, sum)| (anchor, sum.0 / sum.1))
            .collect();
        let best = super::cheapest(&totals);
        let changed = totals[best] + CHANGE_COST;
        befores.push(
            (0..maps.len())
                .map(|storey| if totals[storey] <= changed { storey } else { best })
                .collect::<Vec<_>>(),
        );
        let least = totals[best];
        for (total, map) in totals.iter_mut().zip(maps) {
            *total = total.min(changed) - least
                + map.costs(&means_dbm, settings.sigma_db).into_iter().fold(f32::MAX, f32::min);
        }
    }
    let (mut stays, mut storey, mut end) = (Vec::new(), super::cheapest(&totals), levels.len());
    let mut start = end;
    for (window, before) in windows.iter().zip(&befores).rev() {
        start -= window.len();
        if before[storey] != storey || start == 0 {
            stays.push((storey, &levels[start..end]));
            (storey, end) = (before[storey], start);
        }
    }
    stays.reverse();
    stays
}
