//! `survey-anchors`: finds the anchors' positions and delays from ranges.

use std::path::Path;

use anyhow::Result;
use wavewalk_evaluate::{SurveyOptions, survey_anchors};
use wavewalk_records::Output;
use wavewalk_scene::Observer;

use crate::arguments::tracking::SurveyArgs;
use crate::commands::summaries::file_line;

pub(super) fn execute(arguments: SurveyArgs, out: &Path, observer: &dyn Observer) -> Result<String> {
    let SurveyArgs { anchors, ranges, points, tag_height: tag_height_m, .. } = arguments;
    let result = out.join("anchors.csv");
    if result.canonicalize().is_ok_and(|result| anchors.canonicalize().is_ok_and(|given| given == result)) {
        anyhow::bail!("{}: the result would replace it; give another --out", anchors.display());
    }
    let surveyed = survey_anchors(&SurveyOptions { anchors, ranges, points, tag_height_m }, observer)?;
    let mut output = Output::new(out)?;
    output.add("anchors.csv", surveyed.table().bytes())?;
    output.publish()?;

    let mut lines =
        vec![format!("{:>10}{:>10}{:>12}{:>12}  anchor", "x (m)", "y (m)", "sigma (m)", "offset (m)")];
    for (anchor, found) in surveyed.anchors.iter().zip(&surveyed.survey.anchors) {
        let ([x, y], sigma_m) = (found.position.to_array(), found.sigma_m.length());
        lines.push(format!("{x:>10.3}{y:>10.3}{sigma_m:>12.3}{:>12.3}  {}", found.offset_m, anchor.id));
    }
    let (sigma_m, left_out) = (surveyed.survey.range_sigma_m, surveyed.survey.left_out.len());
    lines.push(format!("\nThe ranges fit within {sigma_m:.3} m, with {left_out} left out as NLOS."));
    if let (true, [first, second, ..]) = (surveyed.has_own_frame, &surveyed.anchors[..]) {
        lines.push(format!(
            "No position was known, so {} is the origin and {} is on the x axis. The layout may be mirrored.",
            first.id, second.id
        ));
    }
    lines.push(file_line("Anchors", out, "anchors.csv"));
    Ok(lines.join("\n"))
}
