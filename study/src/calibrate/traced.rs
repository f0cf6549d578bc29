//! The ray tracer as a model to fit: paths that are traced once, and evaluated for each trial.

use rayon::prelude::*;
use wavewalk_radio::Radio;
use wavewalk_raytrace::{Engine, Path, Recording};

use super::fit::Model;
use super::links::{Link, Values};
use super::parameters::Parameter;
use crate::site::Site;
use crate::{Error, Observer, Scene};

/// Paths are kept in all, and for each link at least.
const KEPT_PATHS: usize = 30_000;
const FEWEST_PER_LINK: usize = 100;
/// A measured link was heard, so the model must say something of it even where it finds it weak.
const BELOW_SENSITIVITY_DB: f64 = 40.0;

pub(super) struct Traced<'a> {
    site: &'a Site<'a>,
    links: &'a [Link],
    parameters: &'a [Parameter],
    engine: &'a Engine,
    recordings: Vec<Recording<'a>>,
}

/// The site's scene with each parameter moved by so many deviations, and their new values.
pub(super) fn shifted(site: &Site, parameters: &[Parameter], sigmas: &[f64]) -> (Scene, Vec<f64>) {
    let mut scene = site.scene.clone();
    let values = parameters
        .iter()
        .zip(sigmas)
        .map(|(parameter, &sigmas)| parameter.shift(site, &mut scene, sigmas))
        .collect();
    (scene, values)
}

impl<'a> Traced<'a> {
    pub(super) fn new(
        (site, engine): (&'a Site, &'a Engine),
        links: &'a [Link],
        parameters: &'a [Parameter],
        observer: &dyn Observer,
    ) -> Result<Self, Error> {
        let (antennas, mut recordings) = (site.antennas(observer), Vec::new());
        for of_anchor in links.chunk_by(|a, b| a.anchor == b.anchor) {
            let points: Vec<_> =
                of_anchor.iter().map(|link| site.scene.building.clear_of_surfaces(link.place).0).collect();
            let anchor = (antennas[of_anchor[0].anchor], site.fitting(of_anchor[0].anchor).polarisations);
            recordings.extend(engine.record(
                anchor,
                &points,
                (KEPT_PATHS / links.len()).max(FEWEST_PER_LINK),
            )?);
        }
        Ok(Self { site, links, parameters, engine, recordings })
    }

    fn paths(&self, scene: &Scene) -> Vec<Vec<Path>> {
        let materials = self.engine.materials(&scene.building);
        self.recordings.par_iter().map(|recording| recording.paths(&materials)).collect()
    }

    /// Of all links, or of one anchor's alone.
    fn read(&self, scene: &Scene, paths: &[Vec<Path>], only: Option<usize>) -> Vec<Values> {
        let mut radio = scene.radios[self.site.radio_name].clone();
        let sensitivity_dbm = Some(radio.sensitivity_dbm() - BELOW_SENSITIVITY_DB);
        match &mut radio {
            Radio::Uwb(uwb) => uwb.sensitivity_dbm = sensitivity_dbm,
            Radio::Narrowband(narrowband) => narrowband.sensitivity_dbm = sensitivity_dbm,
        }
        let site = Site {
            scene,
            radio,
            anchors: self.site.anchors.clone(),
            anchors_origin: String::new(),
            radio_name: self.site.radio_name,
        };
        let read = |(link, paths): (&Link, &Vec<Path>)| {
            if only.is_some_and(|anchor| anchor != link.anchor) {
                return [f64::NAN; 3];
            }
            let fitting = site.fitting(link.anchor);
            let reading = fitting.read(&site.radio, &fitting.paths(paths));
            [reading.range_m, reading.rssi_dbm, reading.first_path_dbm].map(|value| value.unwrap_or(f64::NAN))
        };
        self.links.iter().zip(paths).map(read).collect()
    }
}

impl Model for Traced<'_> {
    fn predict(&self, sigmas: &[f64]) -> Vec<Values> {
        let scene = shifted(self.site, self.parameters, sigmas).0;
        self.read(&scene, &self.paths(&scene), None)
    }

    fn slopes(&self, sigmas: &[f64]) -> Vec<Vec<Values>> {
        let scene = shifted(self.site, self.parameters, sigmas).0;
        let paths = self.paths(&scene);
        let here = self.read(&scene, &paths, None);
        let slopes = |(index, parameter): (usize, &Parameter)| {
            let step = parameter.small_step();
            let [before, after] = [-step, step].map(|step| {
                let mut sigmas = sigmas.to_vec();
                sigmas[index] += step;
                let scene = shifted(self.site, self.parameters, &sigmas).0;
                let fresh = parameter.is_of_a_material().then(|| self.paths(&scene));
                self.read(&scene, fresh.as_ref().unwrap_or(&paths), parameter.anchor())
            });
            let slope = |link: usize, quantity: usize| {
                let own = here[link][quantity];
                without_jump(own - before[link][quantity], after[link][quantity] - own) / step
            };
            (0..here.len()).map(|link| [0, 1, 2].map(|quantity| slope(link, quantity))).collect()
        };
        self.parameters.par_iter().enumerate().map(slopes).collect()
    }
}

/// The mean of two neighbouring differences, but at most twice the smaller: a jump on one side is no slope.
fn without_jump(before: f64, after: f64) -> f64 {
    if before * after > 0.0 {
        before.midpoint(after).abs().min(2.0 * before.abs().min(after.abs())).copysign(before)
    } else {
        0.0
    }
}
