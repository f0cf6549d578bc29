//! `trace`: writes `links.csv` and `paths.csv` in batches, while the links are being traced.

use std::path::Path;

use anyhow::Result;
use wavewalk_channel::{
    Cir, Digest, Installation, LINKS_HEADER, Link, PATHS_HEADER, TraceOverrides, Tracer, link_row, path_rows,
    read_points, trace_links,
};
use wavewalk_records::{FileError, Output, OutputFile, Rows, TextCell};
use wavewalk_scene::{Observer, Scene, Site};

use crate::arguments::channel::TraceArgs;
use crate::commands::cir_files::CirFiles;
use crate::commands::summaries::{count, path_completeness};

/// More than a row of `links.csv` takes in memory.
const MAX_LINK_ROW_BYTES: usize = 1024;

pub(super) fn execute(
    arguments: TraceArgs,
    seed: u64,
    out: &Path,
    observer: &dyn Observer,
) -> Result<String> {
    let TraceArgs { scene, points, no_paths, rays, cir: cir_format, site, tracing } = arguments;
    let site = Site::new(&Scene::load(&scene, observer)?, &tracing.site_options(site), observer)?;
    site.require_anchors()?;
    let points = read_points(&site.scene, &points, observer)?;
    let overrides = TraceOverrides { ray_factor: rays.ray_factor, ..tracing.overrides() };
    let tracer = Tracer::new(&site, overrides, tracing.backend, observer)?;

    let mut output = Output::new(out)?;
    if cir_format.is_some() {
        site.require_cir()?;
    }
    let mut files = Files {
        cirs: cir_format.map(|format| CirFiles::start(&output, format, "anchor,point")).transpose()?,
        links: start_table(&output, "links.csv", LINKS_HEADER)?,
        paths: (!no_paths).then(|| start_table(&output, "paths.csv", PATHS_HEADER)).transpose()?,
        path_count: 0,
    };
    let anchor_ids: Vec<_> = site.anchors.iter().map(|anchor| TextCell::new(&anchor.id)).collect();
    let installation = Installation::new(&site, 1, seed);
    let format_link = |link: Link| {
        let anchor_id = &anchor_ids[link.anchor];
        let with_key = |cir| {
            let mut key = Rows::default();
            key.text(anchor_id).count(link.point);
            (key, cir)
        };
        LinkRows {
            link: link_row(anchor_id, &link),
            paths: if no_paths { Rows::default() } else { path_rows(anchor_id, &link) },
            path_count: link.predicted.traced_paths().count(),
            cir: cir_format.and_then(|_| link.cir(&site, &installation)).map(with_key),
        }
    };
    let write_batch = |batch: Vec<LinkRows>| Ok(batch.into_iter().try_for_each(|rows| files.write(rows))?);
    let max_bytes = (no_paths && cir_format.is_none()).then_some(MAX_LINK_ROW_BYTES);
    let completeness = trace_links(&site, &tracer, &points, format_link, max_bytes, write_batch, observer)?;
    let path_count = files.path_count;
    files.finish(&mut output)?;
    output.publish()?;

    Ok(format!(
        "{} paths on {} links at {:.4} GHz, traced on the {}.\n{}\nTables: {}{}",
        count(path_count),
        count(site.anchors.len() * points.len()),
        tracer.frequency_ghz,
        tracer.backend_name(),
        path_completeness(completeness),
        if no_paths { String::new() } else { format!("{}, ", out.join("paths.csv").display()) },
        out.join("links.csv").display(),
    ))
}

/// One link's rows of each table. The tracing threads format them, so that writing only copies bytes.
struct LinkRows {
    link: Rows,
    paths: Rows,
    path_count: usize,
    /// The CSV cells that identify the link (anchor and receiver point), and its channel impulse response.
    cir: Option<(Rows, Cir)>,
}

impl Digest for LinkRows {
    fn bytes(&self) -> usize {
        self.link.bytes().len() + self.paths.bytes().len()
    }
}

/// The files that are open during the trace.
struct Files {
    links: OutputFile,
    paths: Option<OutputFile>,
    cirs: Option<CirFiles>,
    /// The number of paths so far, whether or not `paths.csv` is written.
    path_count: usize,
}

impl Files {
    fn write(&mut self, rows: LinkRows) -> Result<(), FileError> {
        self.path_count += rows.path_count;
        if let Some((files, (key, cir))) = self.cirs.as_mut().zip(rows.cir) {
            files.write(key, &cir)?;
        }
        self.links.write(rows.link.bytes())?;
        self.paths.as_mut().map_or(Ok(()), |file| file.write(rows.paths.bytes()))
    }

    fn finish(self, output: &mut Output) -> Result<(), FileError> {
        output.finish(self.links)?;
        if let Some(paths) = self.paths {
            output.finish(paths)?;
        }
        self.cirs.map_or(Ok(()), |files| files.finish(output))
    }
}

fn start_table(output: &Output, name: &str, header: &str) -> Result<OutputFile, FileError> {
    let mut file = output.start(name)?;
    file.write(Rows::with_header(header).bytes())?;
    Ok(file)
}
