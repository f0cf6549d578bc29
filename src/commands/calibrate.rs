//! `calibrate`, and the words for its results.

use std::path::Path;

use anyhow::Result;
use wavewalk_study::calibrate::{self, QUANTITIES};
use wavewalk_study::{Observer, Scene, run};

use super::aligned;
use crate::arguments::Calibrate;

pub(super) fn calibrate(arguments: Calibrate, out: &Path, observer: &dyn Observer) -> Result<String> {
    let Calibrate { scene, measurements, site, tracing } = arguments;
    let options =
        run::Options { site: tracing.site(site), overrides: tracing.overrides(), ..run::Options::default() };
    let calibrated =
        calibrate::calibrate(&Scene::load(&scene, observer)?, (&measurements, &options), out, observer)?;

    let mut rows = vec![
        ["mean absolute error", "model", "links", "before", "after", "cross-validated"]
            .map(str::to_owned)
            .into(),
    ];
    for own in calibrated.errors() {
        let (stem, _, unit) = QUANTITIES[own.quantity];
        let names = [format!("{stem} ({unit})"), own.model.into(), own.links.to_string()];
        rows.push(names.into_iter().chain(own.means.map(|mean| format!("{mean:.3}"))).collect());
        if own.unheard > 0 {
            observer.warn(&format!(
                "the {} model does not hear {} of the measured links, and its errors are of the rest",
                own.model, own.unheard
            ));
        }
    }
    let mut lines = aligned(&rows);
    let open: Vec<_> =
        calibrated.estimates.iter().filter(|own| !own.is_determined()).map(|own| &*own.name).collect();
    lines.push(match open.len() {
        0 => "\nThe data determine all parameters.".into(),
        count => format!(
            "\nThe data do not determine {count} of {} parameters: {}.",
            calibrated.estimates.len(),
            open.join(", ")
        ),
    });
    lines.push(format!(
        "Scene: {}\nReport: {}",
        out.join("scene.ron").display(),
        out.join("report.html").display()
    ));
    Ok(lines.join("\n"))
}
