//! `accuracy`: what a layout can do at each place of the floor.

use std::path::Path;

use wavewalk_noise::{quantile, sorted};
use wavewalk_radio::Radio;
use wavewalk_records::{Output, Rows, TextCell};

use crate::forecast::{self, FloorGrid, LOST_M, along_walks, tag_heights};
use crate::observer::Silent;
use crate::site::Site;
use crate::{Error, Objective, Observer, Scene, report, run};

const USUAL_GRID_M: f64 = 0.5;
/// Unless a grid is given, it is coarse enough for these.
const USUAL_PLACES: usize = 2_500;
const USUAL_LINKS: usize = 40_000;
/// Pairs of a place and another that its fingerprint is told from.
const MOST_PAIRS: usize = 5_000_000;
const WALK_SPOTS: usize = 400;

/// A layout's figures at each place.
pub struct AccuracyMap {
    pub(crate) grid: FloorGrid,
    pub(crate) heard: Vec<usize>,
    /// NaN where too few are heard.
    pub(crate) dilutions: Vec<f64>,
    pub(crate) errors_m: Vec<f32>,
    walk_errors_m: Vec<f32>,
    /// Whether it is of fingerprinting, and not of ranges.
    pub(crate) is_of_levels: bool,
}

/// Makes the map, and writes it and its report into a folder.
pub fn accuracy(
    scene: &Scene,
    options: &run::Options,
    folder: &Path,
    observer: &dyn Observer,
) -> Result<AccuracyMap, Error> {
    let (mut scene, grid_m) = (scene.clone(), options.map.grid_m);
    let options = options.settled_in(&mut scene)?;
    let scene = run::with_a_walk(&scene, &options, observer)?;
    let site = Site::new(&scene, &options.site, observer)?;
    site.require_anchors()?;
    let mut output = Output::new(folder)?;
    let map = AccuracyMap::new(&site, &options, grid_m, observer)?;
    output.add("accuracy.csv", map.table().bytes())?;
    output.add("predicted.csv", map.summary().bytes())?;
    output.add("report.html", report::of_accuracy(&site, &map)?.as_bytes())?;
    output.publish()?;
    Ok(map)
}

impl AccuracyMap {
    /// For a scene that holds all settings itself.
    pub(crate) fn new(
        site: &Site,
        options: &run::Options,
        grid_m: Option<f64>,
        observer: &dyn Observer,
    ) -> Result<Self, Error> {
        let most =
            grid_m.map_or(USUAL_PLACES.min(USUAL_LINKS.div_ceil(site.anchors.len().max(1))), |_| usize::MAX);
        let heights_z = tag_heights(site.scene, options.map.height_m);
        let grid = FloorGrid::new(site.scene, &heights_z, grid_m.unwrap_or(USUAL_GRID_M), most)?;
        let spots = [&grid.places[..], &along_walks(site.scene, WALK_SPOTS)].concat();
        let (anchors, mut errors_m, mut hearers) =
            (Vec::from_iter(0..site.anchors.len()), Vec::new(), Vec::<Vec<_>>::new());
        for batch in spots.chunks(2 * USUAL_PLACES) {
            let forecast = forecast::forecast(
                site,
                (batch, MOST_PAIRS / USUAL_PLACES),
                (Objective::Error, options),
                observer,
            )?;
            errors_m.extend(forecast.errors_m(&forecast.sums(&anchors)));
            let heard_at =
                |spot| anchors.iter().copied().filter(|&anchor| forecast.is_heard(anchor, spot)).collect();
            hearers.extend((0..batch.len()).map(heard_at));
        }
        hearers.truncate(grid.places.len());
        let dilution = |(heard, &place): (&Vec<usize>, _)| {
            forecast::dilution(
                heard.iter().map(|&anchor| site.anchors[anchor].position),
                place,
                forecast::takes_differences(site),
            )
        };
        Ok(Self {
            heard: hearers.iter().map(Vec::len).collect(),
            dilutions: hearers.iter().zip(&grid.places).map(dilution).collect(),
            walk_errors_m: errors_m.split_off(grid.places.len()),
            errors_m,
            grid,
            is_of_levels: matches!(site.radio, Radio::Narrowband(_)),
        })
    }

    /// For the report of a run. None where there is no floor to stand on.
    pub(crate) fn for_report(site: &Site, options: &run::Options) -> Result<Option<Self>, Error> {
        let mut scene = site.scene.clone();
        let options = options.settled_in(&mut scene)?;
        match Self::new(&Site::new(&scene, &options.site, &Silent)?, &options, None, &Silent) {
            Err(Error::File(_)) => Ok(None),
            made => made.map(Some),
        }
    }

    /// Over the floor.
    pub fn floor(&self) -> Predicted {
        Predicted::of(&self.errors_m)
    }

    /// Along the scene's walks, or its tour.
    pub fn walks(&self) -> Predicted {
        Predicted::of(&self.walk_errors_m)
    }

    /// `predicted.csv`.
    fn summary(&self) -> Rows {
        let mut rows = Rows::under("over,covered,p50_m,p90_m");
        for (over, Predicted { covered, p50_m, p90_m }) in [("floor", self.floor()), ("walks", self.walks())]
        {
            [covered, p50_m, p90_m]
                .into_iter()
                .fold(rows.text(&TextCell::new(over)), Rows::number::<4>)
                .end();
        }
        rows
    }

    /// `accuracy.csv`.
    pub(crate) fn table(&self) -> Rows {
        let mut rows = Rows::under("x,y,z,room,anchors_heard,dilution,error_m");
        for (index, place) in self.grid.places.iter().enumerate() {
            place
                .to_array()
                .into_iter()
                .fold(&mut rows, Rows::number::<3>)
                .text(&TextCell::new(&self.grid.rooms[index]));
            let error_m = Some(self.errors_m[index]).filter(|&error_m| error_m < LOST_M).map(f64::from);
            rows.count(self.heard[index]).number::<3>(self.dilutions[index]).optional::<3>(error_m).end();
        }
        rows
    }
}

/// As in `summary.csv`, the errors are of the places that have a position. NaN if none has.
#[derive(Clone, Copy, Debug)]
pub struct Predicted {
    /// The share of the places that have one.
    pub covered: f64,
    /// The median.
    pub p50_m: f64,
    /// The 90th percentile.
    pub p90_m: f64,
}

impl Predicted {
    fn of(errors_m: &[f32]) -> Self {
        let found_m =
            sorted(errors_m.iter().filter(|&&error_m| error_m < LOST_M).map(|&error_m| error_m.into()));
        Self {
            covered: found_m.len() as f64 / errors_m.len() as f64,
            p50_m: quantile(&found_m, 0.5),
            p90_m: quantile(&found_m, 0.9),
        }
    }
}
