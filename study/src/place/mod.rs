//! `place`: from candidates, by a forecast and a search, to a layout that a simulation confirms.

mod candidates;
mod counts;
mod options;
mod search;
mod trial;

use std::path::Path;

use glam::DVec3;
use wavewalk_radio::Radio;
use wavewalk_records::{Anchor, FileError, Output, Rows, write};

use self::counts::Counts;
pub use self::counts::Step;
pub use self::options::{Goal, Options};
use self::search::Search;
pub use self::trial::Simulated;
use self::trial::Trials;
use crate::accuracy::{AccuracyMap, Predicted};
use crate::forecast::{self, FloorGrid, along_walks, tag_heights};
use crate::observer::Silent;
use crate::run::{self, Shared};
use crate::site::Site;
use crate::{Error, Observer, Over, Scene, report};

/// Candidates for a few anchors, and as many more for each anchor.
const USUAL_CANDIDATES: (usize, usize) = (300, 10);
const MOST_CANDIDATES: usize = 20_000;
/// The spots of a forecast on ranges. One on levels compares each spot with every reference, so it has fewer.
const SPOTS: usize = 700;
const LEVEL_SPOTS: usize = 150;
const REFERENCES: usize = 500;
/// Of the spots over a floor, this share is on so many tours.
const SHARE_ON_WAYS: f64 = 0.35;
const TOURS: u64 = 4;
const MOST_LAYOUTS: f64 = 2e7;
/// The curve of error against count goes on this far beyond the chosen count.
const FURTHER_COUNTS: usize = 3;
const AREA_PER_ANCHOR_M2: f64 = 15.0;

/// A layout, with its forecast and its check.
pub struct Judged {
    /// Those that carry the radio.
    pub anchors: Vec<Anchor>,
    /// Where the error counts, with the walls.
    pub predicted: Predicted,
    /// None for a layout that cannot be tracked with.
    pub simulated: Option<Simulated>,
    pub(crate) map: AccuracyMap,
}

/// What `place` found.
pub struct Placed {
    /// The scene's own layout, if it has one.
    pub before: Option<Judged>,
    /// The new one.
    pub after: Judged,
    /// Error against count.
    pub steps: Vec<Step>,
    /// Where anchors could go.
    pub candidates: Vec<DVec3>,
    /// Where the error counted.
    pub over: Over,
    /// The target, if there is one and it is out of reach.
    pub missed_target_m: Option<f64>,
}

/// Places anchors, and writes them, the scene with them and a report into a folder.
pub fn place(
    scene: &Scene,
    options: &Options,
    folder: &Path,
    observer: &dyn Observer,
) -> Result<Placed, Error> {
    let (settled, run_options) = options.settled_in(scene, observer)?;
    let site = Site::new(&settled, &run_options.site, observer)?;
    let is_of_levels = matches!(site.radio, Radio::Narrowband(_));
    let trials = Trials {
        is_quick: !is_of_levels,
        scene: &settled,
        options: &run_options,
        shared: Shared::all(),
        observer,
    };
    let (pool, fixed, (fewest, most)) = pool(&site, options.goal)?;
    let places: Vec<_> = pool.anchors.iter().map(|anchor| anchor.position).collect();
    let mut output = Output::new(folder)?;

    let spots = spots(&settled, if is_of_levels { LEVEL_SPOTS } else { SPOTS }, &run_options)?;
    let forecast = forecast::forecast(
        &pool,
        (&spots, REFERENCES),
        (settled.placement.objective, &run_options),
        observer,
    )?;
    let search = Search { forecast: &*forecast, fixed, candidates: places.len() };
    if options.is_exhaustive && search.layouts(most) > MOST_LAYOUTS {
        let layouts = search.layouts(most);
        return Err(Error::Call(format!(
            "there are {layouts:.1e} layouts, and --exhaustive tries {MOST_LAYOUTS:.0e} at most; widen --spacing"
        )));
    }
    let mut counts = Counts {
        search,
        trials: &trials,
        places: &places,
        fewest,
        is_exhaustive: options.is_exhaustive,

        steps: Vec::new(),
    };
    observer.start("Searching", most + 1 - fewest, "counts");
    let count = match options.goal {
        Goal::Count(count) => counts.check(count).map(|_| count)?,
        Goal::Target { p90_m, .. } => counts.reaching(p90_m, most)?,
    };
    counts.step((count + FURTHER_COUNTS).min(places.len()));

    let (chosen, step) = (counts.scene(count), counts.step(count).clone());
    let can_track = run::with_a_walk(&settled, &run_options, &Silent)
        .is_ok_and(|scene| run::admit(&scene, &run_options, &Silent).is_ok());
    let before = || {
        judge(
            &settled,
            &run_options,
            can_track.then(|| trials.simulate(&settled, run_options.seed.wrapping_add(1))).transpose()?,
        )
    };
    let placed = Placed {
        before: (!site.anchors.is_empty()).then(before).transpose()?,
        missed_target_m: match options.goal {
            Goal::Target { p90_m, .. } if step.simulated.as_ref().is_none_or(|own| own.p90_m() > p90_m) => {
                Some(p90_m)
            }
            _ => None,
        },

        after: judge(&chosen, &run_options, step.simulated)?,
        steps: counts.steps,
        candidates: places[fixed..].into(),
        over: settled.placement.over,
    };

    let to_save = Scene { anchors: chosen.anchors.clone(), ..scene.clone() };
    output.add("scene.ron", to_save.source_in(folder).text.as_bytes())?;
    output.add("anchors.csv", write::anchors(&placed.after.anchors).bytes())?;
    output.add("accuracy.csv", placed.after.map.table().bytes())?;
    output.add("counts.csv", table(&placed.steps).bytes())?;
    output.add(
        "report.html",
        report::of_placement(&site, (options.goal, run_options.seed), &placed)?.as_bytes(),
    )?;
    output.publish()?;
    Ok(placed)
}

/// A site with the fixed anchors and then one at each candidate; how many are fixed; and the range of counts.
fn pool<'a>(site: &Site<'a>, goal: Goal) -> Result<(Site<'a>, usize, (usize, usize)), Error> {
    let scene = site.scene;
    let mut anchors: Vec<_> = site
        .anchors
        .iter()
        .filter(|own| scene.placement.fixed.iter().any(|id| **id == *own.id))
        .cloned()
        .collect();
    let (fixed, needed) = (
        anchors.len(),
        match site.radio {
            Radio::Uwb(_) => 3 + usize::from(forecast::takes_differences(site)),
            Radio::Narrowband(_) => 1,
        },
    );
    let area_m2: f64 = scene
        .building
        .storeys
        .iter()
        .flat_map(|storey| scene.building.rooms(storey))
        .map(|room| room.area_m2)
        .sum();
    let most = match goal {
        Goal::Count(count) => count,
        Goal::Target { most, .. } => {
            most.unwrap_or(((area_m2 / AREA_PER_ANCHOR_M2) as usize).clamp(12, 100).max(fixed))
        }
    };
    if most < needed.max(fixed) {
        let cause = if most < fixed {
            format!("{fixed} are fixed, and count among them")
        } else {
            format!("a position needs {needed}")
        };
        return Err(Error::Call(format!("{most} anchors are too few: {cause}")));
    }
    let mut places = candidates::candidates(scene, USUAL_CANDIDATES.0 + USUAL_CANDIDATES.1 * most);
    places.retain(|place| anchors.iter().all(|anchor| anchor.position.distance(*place) > 0.3));
    let wanted = if let Goal::Count(count) = goal { count } else { needed };
    if fixed + places.len() < wanted || places.len() > MOST_CANDIDATES {
        let advice = match places.len() > MOST_CANDIDATES {
            true => format!("and the limit is {MOST_CANDIDATES}; widen the spacing"),
            false => "which is too few; try --mount ceiling, another height, a finer spacing or fewer forbidden areas".into(),
        };
        return Err(FileError::new(
            &scene.source.file,
            format!("there are {} places to mount an anchor, {advice}", places.len()),
        )
        .into());
    }
    anchors.extend(places.into_iter().map(|position| Anchor { id: "".into(), position }));
    let counts = (needed.max(fixed), most.min(anchors.len()));
    Ok((
        Site { anchors, radio: site.radio.clone(), anchors_origin: site.anchors_origin.clone(), ..*site },
        fixed,
        counts,
    ))
}

/// Over the floor, the ways from room to room count more, as people spend more time on them.
fn spots(scene: &Scene, most: usize, options: &run::Options) -> Result<Vec<DVec3>, FileError> {
    if scene.placement.over == Over::Walks {
        return Ok(along_walks(scene, most));
    }
    let on_ways = (most as f64 * SHARE_ON_WAYS) as usize;
    let mut spots =
        FloorGrid::new(scene, &tag_heights(scene, options.map.height_m), 0.3, most - on_ways)?.places;
    let (without_walks, mut toured) = (Scene { walks: Vec::new(), ..scene.clone() }, Vec::new());
    for tour in 1..=TOURS {
        let options = run::Options { seed: options.seed.wrapping_sub(tour), ..options.clone() };
        toured.extend(run::with_a_walk(&without_walks, &options, &Silent)?.walks);
    }
    spots.extend(along_walks(&Scene { walks: toured, ..without_walks }, on_ways.min(spots.len())));
    Ok(spots)
}

fn judge(scene: &Scene, options: &run::Options, simulated: Option<Simulated>) -> Result<Judged, Error> {
    let site = Site::new(scene, &options.site, &Silent)?;
    let map = AccuracyMap::new(&site, options, None, &Silent)?;
    let predicted = if scene.placement.over == Over::Walks { map.walks() } else { map.floor() };
    Ok(Judged { predicted, anchors: site.anchors, simulated, map })
}

/// `counts.csv`.
fn table(steps: &[Step]) -> Rows {
    let mut rows = Rows::under("count,cost_m,predicted_p90_m,simulated_p90_m,availability");
    for step in steps {
        let simulated = step.simulated.as_ref();
        rows.count(step.count).number::<4>(step.cost_m()).number::<4>(step.predicted_m);
        rows.optional::<4>(simulated.map(Simulated::p90_m))
            .optional::<4>(simulated.map(Simulated::availability))
            .end();
    }
    rows
}
