//! The server's access control and limits.

use std::fs;

use serde_json::json;

use crate::server::Server;
use crate::support::{Folder, TWO_ROOMS};

#[test]
fn host_origin_and_token_are_checked() {
    let folder = Folder::new().with("scene.ron", TWO_ROOMS);
    let finished = folder.attempt("serve scene.ron --host 0.0.0.0");
    assert!(finished.code == 2 && finished.stderr.contains("needs a token"));

    let server = Server::start(&folder.path(""), "scene.ron --token long-secret");
    let bearer = ("Authorization", "Bearer long-secret");
    for (headers, status) in [
        (&[bearer][..], 200),
        (&[bearer, ("Origin", &server.url)], 200),
        (&[("Cookie", "a=b; wavewalk_token=long-secret"), ("Host", "localhost:9")], 200),
        (&[], 401),
        (&[("Authorization", "Bearer long-secre")], 401),
        (&[bearer, ("Host", "site.example")], 403),
        (&[bearer, ("Origin", "http://site.example")], 403),
        (&[bearer, ("Origin", "null")], 403),
    ] {
        assert_eq!(server.request("GET", "/api/health", headers, "").unwrap().status, status, "{headers:?}");
    }
}

#[test]
fn a_proxy_may_rewrite_the_host_or_drop_its_port() {
    let folder = Folder::new().with("scene.ron", TWO_ROOMS);
    let server = Server::start(&folder.path(""), "scene.ron --token long-secret --allow-host plant.example");
    for (host, origin, status) in [
        ("127.0.0.1:8080", "https://plant.example", 200),
        ("plant.example", "https://plant.example:8443", 200),
        ("plant.example:8443", "https://plant.example:8443", 200),
        ("plant.example:8443", "https://plant.example:9000", 403),
        ("127.0.0.1:8080", "https://site.example", 403),
        ("plant.example", "https://plant.example.site.example", 403),
    ] {
        let headers = [("Authorization", "Bearer long-secret"), ("Host", host), ("Origin", origin)];
        assert_eq!(server.request("GET", "/api/health", &headers, "").unwrap().status, status, "{headers:?}");
    }
}

#[test]
fn no_file_outside_the_scenes_folder_is_read_or_written() {
    let folder = Folder::new().with("outside.ron", TWO_ROOMS);
    fs::create_dir(folder.path("site")).unwrap();
    fs::write(folder.path("site/scene.ron"), TWO_ROOMS).unwrap();
    #[cfg(unix)]
    std::os::unix::fs::symlink(folder.path(""), folder.path("site/link")).unwrap();
    let server = Server::start(&folder.path(""), "site/scene.ron");
    let draft = server.get("/planner/scene?file=scene.ron").body;
    for name in [
        "../outside.ron",
        "../new.ron",
        "link/outside.ron",
        "link/new.ron",
        "notes.txt",
        folder.path("outside.ron").to_str().unwrap(),
    ] {
        assert_eq!(server.get(&format!("/planner/scene?file={name}")).status, 403, "{name}");
        assert_eq!(
            server.send("PUT", "/planner/scene", &json!({ "draft": draft, "file": name })).status,
            403,
            "{name}"
        );
    }
    assert_eq!(
        server.send("PUT", "/planner/scene", &json!({ "draft": draft, "file": "scene.ron" })).status,
        409
    );

    let mut with_noise_file = draft.clone();
    with_noise_file["text"] =
        TWO_ROOMS.replace("walks:", "ranging: (noise_file: \"../outside.ron\"), walks:").into();
    assert_eq!(
        server.send("POST", "/planner/jobs", &json!({ "draft": with_noise_file, "kind": "run" })).status,
        400
    );
    let sweep = json!({ "draft": draft, "kind": "sweep", "key": "anchors", "values": ["../../../outside.ron"], "repeats": 1 });
    assert_eq!(server.send("POST", "/planner/jobs", &sweep).status, 400);
    assert!(!folder.path("new.ron").exists() && !folder.path("wavewalk-out").exists());
}

#[test]
fn jobs_and_bodies_are_bounded() {
    let folder = Folder::new().with("scene.ron", TWO_ROOMS);
    let server = Server::start(&folder.path(""), "scene.ron");
    let sweep = json!({ "draft": server.get("/planner/scene").body, "kind": "sweep", "key": "speed", "values": ["0.1", "0.2"], "repeats": 100 });
    assert_eq!([0; 3].map(|_| server.send("POST", "/planner/jobs", &sweep).status), [200, 200, 429]);
    for id in [1, 2] {
        assert_eq!(
            server.send("DELETE", &format!("/planner/jobs/{id}"), &json!({})).body["stage"],
            "cancelled"
        );
    }
    assert_eq!(server.request("POST", "/api/measurements", &[], &" ".repeat(17 << 20)).unwrap().status, 413);
    assert_eq!(server.get("/api/health").status, 200);
}

#[test]
fn a_rejected_body_is_drained_so_that_its_sender_gets_the_status_and_can_go_on() {
    let folder = Folder::new().with("scene.ron", TWO_ROOMS);
    let server = Server::start(&folder.path(""), "scene.ron");
    // The body is larger than the sockets' buffers.
    let body = " ".repeat(40 << 20);
    for (route, headers, status) in [
        ("/api/measurements", &[][..], 413),
        ("/api/measurements", &[("Origin", "null")], 403),
        ("/api/nothing", &[], 404),
    ] {
        assert_eq!(server.request("POST", route, headers, &body).unwrap().status, status);
        assert_eq!(server.get("/api/health").status, 200);
    }
}

#[test]
fn the_openapi_description_lists_the_fields_of_each_response() {
    let folder = Folder::new().with("scene.ron", TWO_ROOMS);
    let server = Server::start(&folder.path(""), "scene.ron");
    let description = server.get("/api/openapi.json").body;
    for route in ["/api/positions", "/api/rooms", "/api/health"] {
        let described = &description["paths"][route]["get"]["responses"]["200"]["content"]["application/json"]
            ["schema"]["properties"];
        assert!(
            described.as_object().unwrap().keys().eq(server.get(route).body.as_object().unwrap().keys()),
            "{route}"
        );
    }
}
