//! A storey as line segments with losses.

use std::collections::HashMap;
use std::f64::consts::TAU;

use glam::DVec2;
use indexmap::IndexMap;
use num_complex::Complex64;
use wavewalk_building::{Building, Storey};
use wavewalk_raytrace::LIGHT_M_PER_NS;
use wavewalk_raytrace::slab::{self, Layer, Polarisation};

const OPAQUE_DB: f64 = 100.0;
const WHIPP_BAND_GHZ: std::ops::Range<f64> = 2.3..2.6;

/// A stretch of wall, door or window, or the side of a solid.
#[derive(Clone, Copy, Debug)]
pub struct Partition {
    /// In plan.
    pub ends: [DVec2; 2],
    /// For one crossing, at any angle.
    pub loss_db: f64,
}

/// What a level cut through the storey meets. `given_db` has losses by the name of a construction
/// or of a solid's material, in place of the model's.
pub fn partitions(
    building: &Building,
    (storey, height_m): (&Storey, f64),
    frequency_ghz: f64,
    given_db: &IndexMap<String, f64>,
) -> Vec<Partition> {
    let of_construction = |(name, layers): (&'_ String, &Vec<(String, f64)>)| {
        (
            name.clone(),
            given_db.get(name).copied().unwrap_or_else(|| loss_db(building, layers, frequency_ghz)),
        )
    };
    let losses_db: HashMap<_, _> = building.constructions.iter().map(of_construction).collect();
    let mut partitions = Vec::new();
    for wall in &storey.walls {
        let edges_m =
            wall.openings.iter().flat_map(|opening| [opening.offset, opening.offset + opening.width]);
        let mut cuts_m: Vec<_> =
            edges_m.map(|edge_m| edge_m.clamp(0.0, wall.length_m())).chain([0.0, wall.length_m()]).collect();
        cuts_m.sort_by(f64::total_cmp);
        for piece in cuts_m.windows(2).filter(|piece| piece[1] - piece[0] > 1e-6) {
            let opening =
                wall.openings.iter().find(|opening| opening.holds(piece[0].midpoint(piece[1]), height_m));
            let construction =
                opening.map_or(Some(&wall.construction), |opening| opening.construction.as_ref());
            let ends = [wall.point_at(piece[0]), wall.point_at(piece[1])];
            partitions.extend(construction.map(|name| Partition { ends, loss_db: losses_db[name] }));
        }
    }
    for solid in storey.solids.iter().filter(|solid| solid.height > height_m) {
        let sides: Vec<_> = solid
            .outline
            .iter()
            .zip(solid.outline.iter().cycle().skip(1))
            .map(|(&from, &to)| [from, to])
            .collect();
        let twice_area_m2: f64 =
            sides.iter().map(|side| (side[0] - sides[0][0]).perp_dot(side[1] - sides[0][0])).sum();
        // Cauchy's mean chord is π times the area over the perimeter. A passage crosses two sides.
        let chord_m =
            TAU / 4.0 * twice_area_m2.abs() / sides.iter().map(|side| side[0].distance(side[1])).sum::<f64>();
        let passage_db = given_db.get(&solid.material).copied();
        let loss_db = passage_db
            .unwrap_or_else(|| slab_loss_db(building, &[(solid.material.clone(), chord_m)], frequency_ghz))
            / 2.0;
        partitions.extend(
            sides.into_iter().filter(|side| side[0] != side[1]).map(|ends| Partition { ends, loss_db }),
        );
    }
    partitions
}

/// WHIPP's figure for a wall of one built-in material at 2.4 GHz, and otherwise the slab model's.
pub fn loss_db(building: &Building, layers: &[(String, f64)], frequency_ghz: f64) -> f64 {
    let solid_layers = || layers.iter().filter(|layer| layer.0 != "air");
    let thickness_m: f64 = solid_layers().map(|layer| layer.1).sum();
    let only_material = solid_layers().next().map(|layer| layer.0.as_str()).filter(|&name| {
        WHIPP_BAND_GHZ.contains(&frequency_ghz)
            && !building.materials.contains_key(name)
            && solid_layers().all(|layer| layer.0 == name)
    });
    match only_material {
        Some("plasterboard") => 2.0,
        Some("wood") => 6.0,
        Some("glass") if thickness_m < 0.02 => 2.0,
        Some("glass") => 4.0,
        Some("brick") => 7.0,
        Some("concrete") if thickness_m < 0.15 => 10.0,
        Some("concrete") => 15.0,
        _ => slab_loss_db(building, layers, frequency_ghz),
    }
}

/// The power that a vertically polarised wave keeps, over the angles at which lines in plan cross a wall.
fn slab_loss_db(building: &Building, layers: &[(String, f64)], frequency_ghz: f64) -> f64 {
    const ANGLES: u32 = 64;
    let permittivity = |name: &str| {
        building.medium(name).map_or(Complex64::ONE, |medium| medium.complex_permittivity(frequency_ghz))
    };
    let layers: Vec<_> = layers
        .iter()
        .map(|(name, thickness_m)| Layer { permittivity: permittivity(name), thickness_m: *thickness_m })
        .collect();
    // Random lines cross with an evenly spread sine.
    let cosines =
        (0..ANGLES).map(|step| (1.0 - ((f64::from(step) + 0.5) / f64::from(ANGLES)).powi(2)).sqrt());
    let kept = cosines.map(|cosine| {
        slab::stack(&layers, TAU * frequency_ghz / LIGHT_M_PER_NS, cosine, Polarisation::Te)
            .transmitted
            .norm_sqr()
    });
    (-10.0 * (kept.sum::<f64>() / f64::from(ANGLES)).log10()).clamp(0.0, OPAQUE_DB)
}
