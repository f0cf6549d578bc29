//! `calibrate`: a scene whose materials and offsets explain a few measurements.

mod fit;
mod links;
mod parameters;
mod results;
mod traced;
mod wall_losses;

use std::path::Path;

use rayon::prelude::*;
use wavewalk_building::Place;
use wavewalk_radio::Radio;
use wavewalk_raytrace::{Backend, Engine, Limits};
use wavewalk_records::Output;

use self::fit::{Fit, Model, Start};
pub(crate) use self::links::Link;
use self::parameters::{Parameter, map_text};
pub use self::results::{Calibrated, Comparison, Errors, Estimate, QUANTITIES};
use self::traced::{Traced, shifted};
use self::wall_losses::WallLosses;
use crate::ron_file::{Source, one_line};
use crate::site::Site;
use crate::{Error, Observer, Scene, report, run};

/// Paths are traced this far beyond the loss limit, as the fitted materials may lose less.
const HEADROOM_DB: f64 = 10.0;

/// Fits, and writes the scene, the residuals and a report into a folder.
pub fn calibrate(
    scene: &Scene,
    (measurements, options): (&Path, &run::Options),
    folder: &Path,
    observer: &dyn Observer,
) -> Result<Calibrated, Error> {
    let mut settled = scene.with_anchors_of(&Site::new(scene, &options.site, observer)?, &options.site);
    let options = options.settled_in(&mut settled)?;
    let site = Site::new(&settled, &crate::SiteOptions { anchors: None, ..options.site }, observer)?;
    site.require_anchors()?;
    let links = links::read(&site, measurements, observer)?;
    let mut output = Output::new(folder)?;

    let limits = settled.tracing.limits();
    let limits = Limits { max_loss_db: limits.max_loss_db + HEADROOM_DB, ..limits };
    let engine = Engine::new(&settled.building, site.radio.frequency_ghz(), limits, &Backend::Cpu)?;
    let parameters = parameters::of(&site, &links);
    let (fit, traced) = validate(
        &Traced::new((&site, &engine), &links, &parameters, observer)?,
        parameters.len(),
        &links,
        observer,
    );
    let (fitted, values) = shifted(&site, &parameters, &fit.parameters);
    let mut source = save((scene, &site), &fitted, (&parameters, &values), folder);

    let mut estimates = estimates(&site, &parameters, &fit);
    let mut dominant_path = None;
    if matches!(site.radio, Radio::Narrowband(_)) {
        let model = WallLosses::new(&site, &fitted, &links)?;
        let (fit, mut comparison) = validate(&model, 1 + model.priors_db.len(), &links, observer);
        comparison.before =
            WallLosses::new(&site, &settled, &links)?.predict(&vec![0.0; fit.parameters.len()]);
        estimates.extend(save_losses(&mut source, &settled, &model, &fit));
        dominant_path = Some(comparison);
    }

    let calibrated = Calibrated { anchors: site.anchors.clone(), links, traced, dominant_path, estimates };
    // What is written must open.
    let source = Source { file: folder.join("scene.ron"), text: source.text };
    Scene::parse(source.clone(), &crate::observer::Silent)?;
    output.add("scene.ron", source.text.as_bytes())?;
    calibrated.write(&mut output)?;
    output.add("report.html", report::of_calibration(&site, measurements, &calibrated)?.as_bytes())?;
    output.publish()?;
    Ok(calibrated)
}

/// Fits to all links, and then without each fold, from the priors again.
fn validate(
    model: &dyn Model,
    parameters: usize,
    links: &[Link],
    observer: &dyn Observer,
) -> (Fit, Comparison) {
    let folds = links.iter().map(|link| link.fold + 1).max().unwrap_or(0);
    observer.start("Fitting", folds + 1, "folds");
    let start = Start::new(model, parameters);
    let fit = |left_out| {
        let fit = start.fit(model, links, left_out);
        observer.advance();
        fit
    };
    let (all, without): (_, Vec<_>) =
        rayon::join(|| fit(None), || (0..folds).into_par_iter().map(|fold| fit(Some(fold))).collect());
    let held_out =
        links.iter().enumerate().map(|(index, link)| without[link.fold].predicted[index]).collect();
    let comparison = Comparison { before: start.predicted, after: all.predicted.clone(), held_out, folds };
    (all, comparison)
}

fn estimates(site: &Site, parameters: &[Parameter], fit: &Fit) -> Vec<Estimate> {
    let before = shifted(site, parameters, &vec![0.0; parameters.len()]).1;
    let estimate = |(index, parameter): (usize, &Parameter)| {
        let at = |deviations: f64| {
            let mut sigmas = fit.parameters.clone();
            sigmas[index] += deviations * fit.uncertainties[index];
            shifted(site, parameters, &sigmas).1[index]
        };
        Estimate {
            name: parameter.name(site),
            before: before[index],
            after: at(0.0),
            interval: [at(-2.0), at(2.0)],
            left_open: fit.uncertainties[index],
        }
    };
    parameters.iter().enumerate().map(estimate).collect()
}

/// The user's file, with the fitted values and the flags' settings.
fn save(
    (given, site): (&Scene, &Site),
    fitted: &Scene,
    (parameters, values): (&[Parameter], &[f64]),
    folder: &Path,
) -> Source {
    let (mut source, top) = (fitted.source_in(folder), Place::default());
    if !fitted.building.materials.is_empty() {
        source.set(&top, "materials", &map_text(&fitted.building.materials));
    }
    if !source.has_field("radios") || given.radios != site.scene.radios {
        source.set(&top, "radios", &map_text(&site.scene.radios));
    }
    if given.tracing.limits() != fitted.tracing.limits() {
        source.set(&top, "tracing", &one_line(&fitted.tracing));
    }
    parameters.iter().zip(values).for_each(|(parameter, &value)| parameter.write(site, &mut source, value));
    source
}

fn save_losses(source: &mut Source, scene: &Scene, model: &WallLosses, fit: &Fit) -> Vec<Estimate> {
    let at = |deviations: f64| {
        let mut values_db = model.values_db(
            &fit.parameters
                .iter()
                .zip(&fit.uncertainties)
                .map(|(own, sigma)| own + deviations * sigma)
                .collect::<Vec<_>>(),
        );
        values_db[0] += scene.map.offset_db;
        values_db
    };
    let ([low_db, values_db, high_db], mut losses_db) =
        ([-2.0, 0.0, 2.0].map(at), scene.map.losses_db.clone());
    losses_db.extend(model.priors_db.keys().cloned().zip(values_db[1..].iter().copied()));
    source.set(&Place::of("map"), "losses_db", &one_line(&losses_db));
    source.set(&Place::of("map"), "offset_db", &one_line(&values_db[0]));

    let losses = model.priors_db.iter().map(|(name, &prior_db)| (format!("map.losses_db.{name}"), prior_db));
    let named = [("map.offset_db".into(), scene.map.offset_db)].into_iter().chain(losses).enumerate();
    named
        .map(|(index, (name, before))| Estimate {
            name,
            before,
            after: values_db[index],
            interval: [low_db[index], high_db[index]],
            left_open: fit.uncertainties[index],
        })
        .collect()
}
