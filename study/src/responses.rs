//! Writes the receiver's impulse responses with their true labels, for people who train classifiers.

use num_complex::Complex32;
use wavewalk_radio::Radio;
use wavewalk_radio::uwb::{Receiver, Reception};
use wavewalk_raytrace::{LIGHT_M_PER_NS, Path};
use wavewalk_records::{FileError, NpyFile, Output, OutputFile, Rows};

use crate::Error;
use crate::site::Site;

/// The usual cut of an accumulator: so many taps, of which so many before the leading edge.
const TAPS: usize = 128;
const TAPS_BEFORE_EDGE: usize = 16;
const LABELS: &str = "line_of_sight,distance_m,range_m,rssi_dbm,first_path_dbm,first_path_tap,\
    first_path_amp1,first_path_amp2,first_path_amp3,peak_amp,noise_amp,symbols";

/// How impulse responses are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResponseFormat {
    /// `cir.csv`, with labels and taps in each row.
    Csv,
    /// `cir.npy` and `cir_line_of_sight.npy`, with the other labels in `cir_labels.csv`.
    Npy,
}

/// One frame's response.
pub(crate) struct Response {
    labels: Rows,
    has_line_of_sight: bool,
    taps: Vec<Complex32>,
}

impl Response {
    /// `labels` holds the cells that name the link. An ideal receiver has no response.
    pub(crate) fn new(
        mut labels: Rows,
        paths: &[Path],
        distance_m: f64,
        reception: &Reception,
    ) -> Option<Self> {
        let diagnostics = reception.diagnostics.as_ref()?;
        let has_line_of_sight = paths.iter().any(Path::is_line_of_sight);
        let first = (diagnostics.first_path_tap as usize).saturating_sub(TAPS_BEFORE_EDGE);
        labels
            .count(has_line_of_sight.into())
            .number::<5>(distance_m)
            .number::<5>(reception.flight_ns * LIGHT_M_PER_NS);
        labels
            .number::<2>(reception.rssi_dbm)
            .number::<2>(reception.first_path_dbm)
            .number::<3>(diagnostics.first_path_tap - first as f64);
        let amplitudes = diagnostics
            .first_path_amplitudes
            .into_iter()
            .chain([diagnostics.peak_amplitude, diagnostics.noise_amplitude]);
        amplitudes.fold(&mut labels, Rows::number::<0>).count(diagnostics.accumulator.symbols as usize);
        // The chip's taps are whole numbers.
        let cut = diagnostics.accumulator.taps[first..]
            .iter()
            .map(|tap| Complex32::new(tap.re.round(), tap.im.round()));
        Some(Self {
            labels,
            has_line_of_sight,
            taps: cut.chain(std::iter::repeat(Complex32::ZERO)).take(TAPS).collect(),
        })
    }
}

pub(crate) struct ResponseWriter {
    table: OutputFile,
    /// The taps and the sight, unless they go into the table.
    arrays: Option<[NpyFile; 2]>,
}

impl ResponseWriter {
    /// `key` is the header of the cells that name a link.
    pub(crate) fn start(
        output: &Output,
        format: Option<ResponseFormat>,
        site: &Site,
        key: &str,
    ) -> Result<Option<Self>, Error> {
        let Some(format) = format else { return Ok(None) };
        if !matches!(&site.radio, Radio::Uwb(uwb) if uwb.receiver == Receiver::Real) {
            return Err(Error::Call("--cir needs a UWB radio with the real receiver".into()));
        }
        let (name, taps, arrays) = match format {
            ResponseFormat::Csv => {
                ("cir.csv", (0..TAPS).map(|tap| format!(",re{tap},im{tap}")).collect(), None)
            }
            ResponseFormat::Npy => {
                let taps = NpyFile::start(output, "cir.npy", "<c8", Some(TAPS))?;
                (
                    "cir_labels.csv",
                    String::new(),
                    Some([taps, NpyFile::start(output, "cir_line_of_sight.npy", "|b1", None)?]),
                )
            }
        };
        let mut table = output.start(name)?;
        table.write(Rows::under(&format!("{key},{LABELS}{taps}")).bytes())?;
        Ok(Some(Self { table, arrays }))
    }

    pub(crate) fn write(
        &mut self,
        Response { mut labels, has_line_of_sight, taps }: Response,
    ) -> Result<(), FileError> {
        let parts = taps.iter().flat_map(|tap| [tap.re, tap.im]);
        if let Some([taps, sight]) = &mut self.arrays {
            taps.row(&parts.flat_map(f32::to_le_bytes).collect::<Vec<_>>())?;
            sight.row(&[has_line_of_sight.into()])?;
        } else {
            parts.map(f64::from).fold(&mut labels, Rows::number::<0>);
        }
        labels.end();
        self.table.write(labels.bytes())
    }

    pub(crate) fn finish(self, output: &mut Output) -> Result<(), FileError> {
        self.arrays.into_iter().flatten().try_for_each(|array| array.finish(output))?;
        output.finish(self.table)
    }
}
