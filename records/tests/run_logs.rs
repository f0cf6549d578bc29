//! The list of a run's logs.

use std::fs;
use std::path::Path;

use wavewalk_records::{Output, run_logs};

#[test]
fn a_second_run_into_a_folder_hides_the_logs_of_the_first_and_removes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["ranges.csv", "tdoa.csv"] {
        let mut output = Output::new(folder.path()).unwrap();
        output.add(name, b"").unwrap();
        run_logs::list(&mut output).unwrap();
        output.publish().unwrap();
        assert_eq!(run_logs::find(folder.path()).unwrap(), [folder.path().join(name)]);
    }
    let (list, released) = (folder.path().join("logs.json"), "../tests/released/logs_v1/logs.json");
    fs::copy(Path::new(env!("CARGO_MANIFEST_DIR")).join(released), &list).unwrap();
    assert_eq!(run_logs::find(folder.path()).unwrap(), [folder.path().join("tdoa.csv")]);
    fs::remove_file(list).unwrap();
    assert_eq!(run_logs::find(folder.path()).unwrap().len(), 2);
}
