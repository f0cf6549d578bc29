//! Starting positions for the adjustment, by MDS-MAP (Shang et al., 2003).

use glam::DVec2;
use nalgebra::DMatrix;

use super::network::Network;

/// In a frame of the survey's own, the first anchor that is this far off the x axis has a positive y.
const MIN_OFF_AXIS_M: f64 = 1.0;

/// Classical multidimensional scaling of the shortest paths along the links, each taken as `offset_m` too
/// long.
/// The error is a node that no links join to the first.
pub(super) fn scaled(network: &Network, offset_m: f64) -> Result<Vec<DVec2>, usize> {
    let count = network.nodes.len();
    let mut paths_m = DMatrix::from_fn(count, count, |a, b| if a == b { 0.0 } else { f64::INFINITY });
    for link in &network.links {
        let [a, b] = link.ends;
        let rise_m = network.nodes[a].z - network.nodes[b].z;
        let horizontal_m = ((link.range_m - offset_m).powi(2) - rise_m * rise_m).max(0.0).sqrt();
        (paths_m[(a, b)], paths_m[(b, a)]) = (horizontal_m, horizontal_m);
    }
    // Floyd–Warshall.
    for via in 0..count {
        for (a, b) in (0..count).flat_map(|b| (0..count).map(move |a| (a, b))) {
            paths_m[(a, b)] = paths_m[(a, b)].min(paths_m[(a, via)] + paths_m[(via, b)]);
        }
    }
    if let Some(node) = (0..count).find(|&node| paths_m[(0, node)].is_infinite()) {
        return Err(node);
    }
    let squares = paths_m.map(|path_m| path_m * path_m);
    let (means, mean) = (squares.row_mean(), squares.mean());
    let gram = DMatrix::from_fn(count, count, |a, b| (means[a] + means[b] - squares[(a, b)] - mean) / 2.0);
    let eigen = gram.symmetric_eigen();
    let mut axes: Vec<_> = (0..count).collect();
    axes.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    let along =
        |node, axis: usize| eigen.eigenvectors[(node, axis)] * eigen.eigenvalues[axis].max(0.0).sqrt();
    Ok((0..count).map(|node| DVec2::new(along(node, axes[0]), along(node, axes[1]))).collect())
}

/// Turns, mirrors and shifts positions onto the known ones (Procrustes). If none is known, it puts the first
/// at the origin and the second on the x axis.
pub(super) fn framed(network: &Network, positions: &[DVec2]) -> Vec<DVec2> {
    let known = || network.nodes.iter().enumerate().filter_map(|(index, node)| Some((index, node.known?)));
    let count = known().count() as f64;
    if count == 0.0 {
        let turn = DVec2::from_angle(-(positions[1] - positions[0]).to_angle());
        let turned = positions.iter().map(|&position| turn.rotate(position - positions[0]));
        let side =
            turned.clone().find(|position| position.y.abs() > MIN_OFF_AXIS_M).map_or(1.0, |it| it.y.signum());
        return turned.map(|position| position.with_y(position.y * side)).collect();
    }
    let [plain, mirrored] = [1.0, -1.0].map(|side| {
        let from: Vec<_> = positions.iter().map(|position| position.with_y(position.y * side)).collect();
        let from_centre = known().map(|(index, _)| from[index]).sum::<DVec2>() / count;
        let to_centre = known().map(|(_, to)| to).sum::<DVec2>() / count;
        let pairs = known().map(|(index, to)| (from[index] - from_centre, to - to_centre));
        let match_m2: DVec2 = pairs.map(|(from, to)| DVec2::new(from.dot(to), from.perp_dot(to))).sum();
        let turn = match_m2.normalize_or(DVec2::X);
        (
            match_m2.length(),
            from.iter().map(|&position| to_centre + turn.rotate(position - from_centre)).collect(),
        )
    });
    if plain.0 >= mirrored.0 { plain.1 } else { mirrored.1 }
}
