//! The terminal: results on standard output; progress, warnings and errors on standard error.

use std::collections::HashSet;
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use wavewalk_records::Dialect;
use wavewalk_scene::Observer;

use crate::progress_lines;

/// Shows the progress and the warnings of a command, and prints its results.
pub(crate) struct Console {
    bar: ProgressBar,
    /// The warnings and notes so far, so that each is printed only once.
    warned: Mutex<HashSet<String>>,
    dialect: Dialect,
    /// Whether progress is also written as JSON lines, for the server that started this process.
    reports_json: bool,
}

impl Console {
    pub(crate) fn new(dialect: Dialect, reports_json: bool) -> Self {
        Self { bar: ProgressBar::hidden(), warned: Mutex::default(), dialect, reports_json }
    }

    /// Where no bar can be drawn, shows the progress of long work as lines.
    pub(crate) fn log_progress(&self) {
        if !self.reports_json && !io::stderr().is_terminal() {
            progress_lines::print_from(self.bar.clone());
        }
    }

    /// Prints the results, after a warning for each `--column` whose header no input table had.
    pub(crate) fn print(&self, results: &str) -> ExitCode {
        self.bar.finish_and_clear();
        for header in self.dialect.unused_headers() {
            self.warn(&format!("--column names the header {header:?}, which no table has"));
        }
        match writeln!(io::stdout(), "{results}") {
            // A broken pipe is no failure: a reader such as `head` may exit early.
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                self.fail(&format!("standard output cannot be written: {error}"));
                ExitCode::FAILURE
            }
            _ => ExitCode::SUCCESS,
        }
    }

    /// Prints each line of the message as an error.
    pub(crate) fn fail(&self, message: &str) {
        self.bar.finish_and_clear();
        message.lines().for_each(|line| self.log("error", line));
    }

    /// Writes one JSON line for each hundredth of the current task.
    fn report_json_progress(&self) {
        let (done, steps) = (self.bar.position(), self.bar.length().unwrap_or(0));
        if self.reports_json && done.is_multiple_of((steps / 100).max(1)) {
            let line = serde_json::json!({
                "task": self.bar.prefix(),
                "done": done,
                "steps": steps,
                "noun": self.bar.message(),
            });
            // If the pipe is closed, the server that started this job has gone, and so the job exits.
            if io::stderr().write_all(format!("{line}\n").as_bytes()).is_err() {
                std::process::exit(1);
            }
        }
    }

    fn log_once(&self, severity: &str, message: &str) {
        if self.warned.lock().unwrap_or_else(PoisonError::into_inner).insert(message.to_owned()) {
            self.log(severity, message);
        }
    }

    fn log(&self, severity: &str, line: &str) {
        // A failure to write is ignored, since standard error is the only place to report it.
        self.bar.suspend(|| drop(writeln!(io::stderr(), "{severity}: {line}")));
    }
}

impl Observer for Console {
    fn warn(&self, message: &str) {
        self.log_once("warning", message);
    }

    fn note(&self, message: &str) {
        self.log_once("note", message);
    }

    fn start(&self, task: &'static str, steps: usize, noun: &'static str) {
        let template = "{spinner} {prefix} {wide_bar} {human_pos}/{human_len} {msg}, {eta} left";
        self.bar.set_style(
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
        self.bar.reset();
        self.bar.set_prefix(task);
        self.bar.set_message(noun);
        self.bar.set_length(steps as u64);
        // The bar is drawn only if standard error is a terminal.
        self.bar.set_draw_target(ProgressDrawTarget::stderr());
        if !self.bar.is_hidden() {
            self.bar.enable_steady_tick(Duration::from_millis(100));
        }
        self.report_json_progress();
    }

    fn dialect(&self) -> Option<&Dialect> {
        Some(&self.dialect)
    }

    fn advance(&self) {
        self.bar.inc(1);
        self.report_json_progress();
    }
}
