//! The `wavewalk` command.

mod arguments;
mod commands;
mod console;
mod interrupt;
mod progress_lines;

use std::process::ExitCode;

use clap::Parser;
use wavewalk_scene::Observer;

use crate::arguments::{Arguments, Command};
use crate::commands::TargetMissed;
use crate::console::Console;

/// The exit code for invalid command-line arguments. It is the same as clap's for those that it refuses.
const USAGE_ERROR: u8 = 2;

fn main() -> ExitCode {
    disable_mesa_device_selection();
    let arguments = Arguments::parse();
    let console = Console::new(arguments.dialect.to_dialect(arguments.command.units()), arguments.progress);
    // The server runs until it is stopped, and then closes its history itself.
    if !matches!(arguments.command, Command::Serve(_)) {
        console.log_progress();
        if let Err(error) = interrupt::stop_on_signals() {
            console.warn(&format!("Ctrl-C may leave unfinished files: {error}"));
        }
    }
    match commands::execute(arguments, &console) {
        Ok(results) => console.print(&results),
        Err(error) => {
            if let Some(TargetMissed { results, .. }) = error.downcast_ref() {
                console.print(results);
            }
            console.fail(&error.to_string());
            let is_usage_error = matches!(error.downcast_ref(), Some(wavewalk_scene::Error::Call(_)));
            if is_usage_error { USAGE_ERROR.into() } else { ExitCode::FAILURE }
        }
    }
}

/// Turns off Mesa's Vulkan device-selection layer on a machine without a desktop, where it prints errors
/// about Wayland. The ray tracer chooses its GPU adapter itself, and does not need the layer.
fn disable_mesa_device_selection() {
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        #[expect(unsafe_code, reason = "no other thread exists yet, so none can be reading the environment")]
        unsafe {
            std::env::set_var("NODEVICE_SELECT", "1");
        }
    }
}
