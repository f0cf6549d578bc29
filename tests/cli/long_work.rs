//! Work that takes long: it is cut short where that changes nothing, it shows its progress, and it can be
//! stopped.

use std::fmt::Write;
use std::io::{BufRead, BufReader, Write as _};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::json;

use crate::server::Server;
use crate::support::{Folder, IDEALISED, Row, in_project, say_skipped};

fn furnished_office(every: usize) -> Folder {
    let points = std::fs::read_to_string(in_project("benches/office/furnished_points.csv")).unwrap();
    let points: Vec<_> = points.lines().step_by(every).collect();
    Folder::new()
        .with_copy("scene.ron", &in_project("scenes/furnished_office.ron"))
        .with("points.csv", &points.join("\n"))
}

/// Whether two rows of `links.csv` are within so many decibels, and within 2 cm.
fn agree(a: &Row, b: &Row, max_db: f64) -> bool {
    [("gain_db", max_db), ("rssi_dbm", max_db), ("first_path_dbm", max_db), ("range_m", 0.02)].iter().all(
        |&(column, tolerance)| match [a, b].map(|row| row.text(column).is_empty()) {
            [false, false] => (a.number(column) - b.number(column)).abs() <= tolerance,
            [is_unheard, is_also_unheard] => is_unheard == is_also_unheard,
        },
    )
}

#[test]
fn leaving_late_paths_to_the_tail_keeps_the_links_of_a_full_trace() {
    let folder = furnished_office(8);
    let [bounded, full] = ["", " --max-reflections 11"].map(|flag| {
        folder.run(&format!("trace scene.ron --points points.csv --frequency-ghz 3.9936 --no-paths{flag}"));
        folder.table("links.csv")
    });
    let agreeing = bounded.iter().zip(&full).filter(|(a, b)| agree(a, b, 0.5)).count();
    assert!(full.len() > 1_000 && agreeing * 100 >= full.len() * 99, "{agreeing} of {}", full.len());
    let [few, all] = [bounded, full].map(|links| links.iter().map(|link| link.number("paths")).sum::<f64>());
    assert!(few < all / 4.0, "{few} of {all} paths");
}

#[test]
fn the_gpu_gives_the_links_of_the_cpu_with_the_default_physics() {
    let folder = furnished_office(32);
    let trace =
        |backend: &str| folder.attempt(&format!("trace scene.ron --points points.csv --backend {backend}"));
    if trace("gpu").stderr.contains("no GPU adapter") && std::env::var_os("WAVEWALK_REQUIRE_GPU").is_none() {
        return say_skipped("there is no GPU adapter");
    }
    let on_gpu = folder.table("links.csv");
    trace("cpu");
    let agreeing = on_gpu.iter().zip(&folder.table("links.csv")).filter(|(a, b)| agree(a, b, 0.1)).count();
    assert!(on_gpu.len() > 250 && agreeing * 100 >= on_gpu.len() * 99, "{agreeing} of {}", on_gpu.len());
}

/// The dynamic loader lists each library that it opens.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
fn a_small_job_loads_no_graphics_driver_unless_it_is_asked_to() {
    let folder = furnished_office(500);
    let loads_a_driver = |backend: &str| {
        let arguments = format!(
            "trace scene.ron --points points.csv --max-reflections 0 {IDEALISED} --backend {backend}"
        );
        let mut command = Command::new(env!("CARGO_BIN_EXE_wavewalk"));
        let output = command
            .current_dir(folder.path(""))
            .args(arguments.split_whitespace())
            .env("LD_DEBUG", "libs")
            .output();
        String::from_utf8_lossy(&output.unwrap().stderr).contains("libvulkan")
    };
    assert_eq!(["auto", "cpu", "gpu"].map(loads_a_driver), [false, false, true]);
}

#[test]
fn more_anchors_than_the_limit_are_refused_at_once() {
    let rows: String = (0..10_001).map(|index| format!("A{index},2,2,2\n")).collect();
    let folder = furnished_office(500).with("anchors.csv", &format!("id,x,y,z\n{rows}"));
    let refused = folder.attempt("trace scene.ron --points points.csv --anchors anchors.csv");
    assert!(
        refused.code == 1
            && refused.stderr.contains("anchors.csv: there are 10001 anchors, and at most 10000")
    );
}

/// Starts a trace of 400 million paths, of which the tests need only the beginning.
fn start_long_trace(flags: &str) -> (Folder, Child) {
    let mut anchors = "id,x,y,z\n".to_owned();
    (0..1_000)
        .for_each(|index| writeln!(anchors, "A{index},{},5.7,2.2", 1.0 + 0.013 * f64::from(index)).unwrap());
    let folder = furnished_office(1).with("anchors.csv", &anchors);
    let arguments = format!(
        "trace scene.ron --points points.csv --anchors anchors.csv --no-paths --threads 1 {IDEALISED} {flags}"
    );
    let mut command = Command::new(env!("CARGO_BIN_EXE_wavewalk"));
    let child = command
        .current_dir(folder.path(""))
        .args(arguments.split_whitespace())
        .stderr(Stdio::piped())
        .spawn();
    (folder, child.unwrap())
}

#[test]
fn a_pipe_gets_the_progress_and_the_time_left() {
    let (_folder, mut child) = start_long_trace("");
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let line = lines.find(|line| line.ends_with(" left"));
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(
        line.as_ref()
            .is_some_and(|line| line.starts_with("progress: Tracing ") && line.contains("/2,063,000 links")),
        "{line:?}"
    );
}

#[cfg(unix)]
#[test]
fn a_signal_leaves_no_unfinished_files_and_keeps_the_earlier_results() {
    use std::os::unix::process::ExitStatusExt;

    for (name, number, has_earlier) in [("-INT", 2, false), ("-TERM", 15, true)] {
        let (folder, mut child) = start_long_trace("--progress --out new/results");
        let mut stderr = BufReader::new(child.stderr.take().unwrap());
        stderr.read_line(&mut String::new()).unwrap();
        let files = || {
            std::fs::read_dir(folder.path("new/results"))
                .map(|files| files.map(|file| file.unwrap().file_name()).collect::<Vec<_>>())
        };
        assert!(files().unwrap()[0].to_string_lossy().ends_with(".partial"));
        if has_earlier {
            std::fs::write(folder.path("new/results/links.csv"), "earlier").unwrap();
        }
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill {name} {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert_eq!(files().ok(), has_earlier.then(|| vec!["links.csv".into()]));
    }
}

#[test]
fn the_server_drops_maps_that_nobody_waits_for() {
    let anchors = (0..5_000).map(|index| {
        format!("(id: \"B{index}\", position: ({}, 5.7, 2.2)),", 1.0 + 0.002 * f64::from(index))
    });
    let scene = std::fs::read_to_string(in_project("scenes/furnished_office.ron")).unwrap();
    let folder = Folder::new().with(
        "scene.ron",
        &scene.replace("anchors: [", &format!("anchors: [{}", String::from_iter(anchors))),
    );
    let server = Server::start(&folder.path(""), "scene.ron");
    let draft = server.get("/planner/scene?file=scene.ron").body;
    let (host, body) =
        (&server.url["http://".len()..], json!({ "draft": draft, "z": 1.2, "is_fine": true }).to_string());
    let ask = || {
        let mut stream = TcpStream::connect(host).unwrap();
        let head =
            format!("Host: {host}\r\nContent-Type: application/json\r\nContent-Length: {}", body.len());
        write!(stream, "POST /planner/coverage HTTP/1.1\r\n{head}\r\n\r\n{body}").unwrap();
        stream
    };
    // Each map would take a quarter of an hour. The polls end long before that.
    let comes_to = |status: u16, between: &mut dyn FnMut()| {
        (0..300).any(|_| {
            between();
            std::thread::sleep(Duration::from_millis(200));
            server.send("POST", "/planner/check", &json!({ "draft": draft })).status == status
        })
    };
    let mut waiting = Vec::new();
    assert!(comes_to(429, &mut || waiting.push(ask())));
    drop(waiting);
    assert!(comes_to(200, &mut || ()));
}
