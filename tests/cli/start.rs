//! The commands that a newcomer meets first: `new`, `--help`, `completions` and `bench`.

use std::fs;

use crate::support::{Folder, TWO_ROOMS};

#[test]
fn new_writes_a_scene_without_warnings_and_overwrites_nothing() {
    let folder = Folder::new().with("mine.ron", "mine");
    for (arguments, file) in
        [("new", "scene.ron"), ("new a/b.ron", "a/b.ron"), ("new --out c", "c/scene.ron")]
    {
        folder.run(arguments);
        assert_eq!(folder.run(&format!("check {file}")).stderr, "");
    }
    let refused = folder.attempt("new mine.ron");
    assert!(refused.code == 1 && refused.stderr.contains("mine.ron: exists already"), "{}", refused.stderr);
    assert_eq!(fs::read_to_string(folder.path("mine.ron")).unwrap(), "mine");
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 4);
}

#[test]
fn each_command_has_an_example_and_a_completion() {
    let folder = Folder::new();
    let (help, script) = (folder.run("--help").stdout, folder.run("completions bash").stdout);
    let listed =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed
        .filter_map(|line| line[2..].split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert!(commands.len() >= 19, "{commands:?}");
    for command in commands {
        let command_help = folder.run(&format!("{command} --help")).stdout;
        let (flags, example) =
            command_help.split_once(&format!("Example: wavewalk {command}")).expect(command);
        assert!(
            example.split_whitespace().all(|word| !word.starts_with("--") || flags.contains(word)),
            "{command}"
        );
        assert!(script.contains(&format!("wavewalk,{command})")), "{command}");
    }
}

#[test]
fn bench_finds_the_same_number_of_paths_on_each_back_end() {
    let table = Folder::new().with("scene.ron", TWO_ROOMS).run("bench scene.ron --points 100").stdout;
    let rows = table.lines().filter(|line| line.ends_with('×'));
    let paths: Vec<f64> = rows
        .map(|row| row.split_whitespace().nth_back(4).unwrap().replace(',', "").parse().unwrap())
        .collect();
    assert_eq!(paths.len(), if table.contains("no GPU adapter") { 1 } else { 2 }, "{table}");
    assert!(paths.iter().all(|count| *count > 500.0 && (count / paths[0] - 1.0).abs() < 0.005), "{table}");
    assert_eq!(table.contains("dispatches"), paths.len() == 2, "{table}");
}
