//! Generating into a marked region of a hand-written file, with `into`.

use crate::support::{Sandbox, first_error};
use std::fs;

const MANIFEST: &str =
    "[groups.r]\ninline.r = \"one\\n\\n<$x$>\"\nvalues.x = 'twö'\ninto = 'host'\n";

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn bytes_outside_the_region_stay_in_every_encoding_and_line_ending() {
    let host = |inside: &str| format!("é\n\t# mist:begin r\n{inside}\t# mist:end r\nlast  ");
    let forms: [fn(&str) -> Vec<u8>; 4] = [
        |text| text.into(),
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| text.replace('\n', "\r").into(),
        utf16,
    ];
    for save in forms {
        let sandbox = Sandbox::with(&[("mist.toml", MANIFEST)]);
        sandbox.write("host", save(&host("")));
        assert_eq!(sandbox.generate().unwrap().warnings(), []);
        assert_eq!(fs::read(sandbox.path("host")).unwrap(), save(&host("\tone\n\n\ttwö\n")));
    }
}

#[test]
fn broken_utf16_is_refused_by_that_name() {
    let half_a_character = [utf16("mist:begin r\nmist:end r\n"), vec![0x00, 0xD8]].concat();
    for host in [half_a_character, b"\xfe\xff\nmist:begin r\nmist:end r\n".to_vec()] {
        let sandbox = Sandbox::with(&[("mist.toml", MANIFEST)]);
        sandbox.write("host", &host);
        assert_eq!(first_error(sandbox.generate()), "mist.toml:4:8: `host` is not valid UTF-16");
        assert_eq!(fs::read(sandbox.path("host")).unwrap(), host);
    }
}

#[test]
fn a_file_that_is_not_unicode_takes_only_what_it_can_hold() {
    let sandbox = Sandbox::with(&[("mist.toml", MANIFEST)]);
    sandbox.write("host", b"\xe9\nmist:begin r\nmist:end r\n");
    assert!(first_error(sandbox.generate()).contains("cannot hold the generated text"));
    sandbox.write("mist.toml", MANIFEST.replace('ö', "o"));
    sandbox.generate().unwrap();
    assert_eq!(
        fs::read(sandbox.path("host")).unwrap(),
        b"\xe9\nmist:begin r\none\n\ntwo\nmist:end r\n"
    );
}

#[test]
fn a_wrong_marker_is_an_error_at_its_line() {
    for (host, expected) in [
        ("mine", "host:1:1: this file has no `mist:begin r`"),
        ("\n# mist:begin r", "host:2:3: no `mist:end r` follows this"),
        ("mist:end r\nmist:begin r", "host:1:1: no `mist:begin r` comes before this"),
        (
            "mist:begin r\nmist:end r\nmist:end r",
            "host:3:1: this is a duplicate marker of the region `r`",
        ),
        (
            "mist:begin r\nmist:begin s\nmist:end r",
            "host:2:1: this marker is within the region `r`",
        ),
        (
            "mist:begin s\nmist:begin r\nmist:end r\nmist:end s",
            "host:2:1: this marker is within the region `s`",
        ),
        ("mist:begin r mist:end r", "host:1:14: each marker needs a line of its own"),
    ] {
        let sandbox = Sandbox::with(&[("mist.toml", MANIFEST), ("host", host)]);
        assert_eq!(first_error(sandbox.generate()), expected);
        assert_eq!(sandbox.read("host"), host);
    }
}

#[test]
fn the_file_must_exist_within_the_manifests_directory() {
    for (into, expected) in [
        ("absent", "does not exist"),
        ("../host", "is outside"),
        ("mist.toml", "the manifest itself"),
    ] {
        let sandbox = Sandbox::with(&[("mist.toml", &MANIFEST.replace("host", into))]);
        assert!(first_error(sandbox.generate()).contains(expected), "{into}");
    }
}

#[test]
fn some_keys_do_not_go_with_into() {
    for key in ["header = true", "each = 'x'", "formatter = ['x']", "output = 'o'"] {
        let sandbox = Sandbox::with(&[
            ("mist.toml", &format!("{MANIFEST}{key}")),
            ("host", "mist:begin r\nmist:end r\n"),
        ]);
        assert!(first_error(sandbox.generate()).contains("`into`"), "{key}");
    }
}

#[test]
fn a_file_that_is_its_own_data_is_read_with_its_regions_empty() {
    let manifest = "[groups.r]\ninline.r = '<$l : count$>'\ndata = { path = 'host', as = 'l', format = 'lines' }\ninto = 'host'";
    let sandbox =
        Sandbox::with(&[("mist.toml", manifest), ("host", "a\nmist:begin r\nmist:end r\n")]);
    for _ in 0..2 {
        sandbox.generate().unwrap();
        assert_eq!(sandbox.read("host"), "a\nmist:begin r\n3\nmist:end r\n");
    }
}

#[test]
fn a_save_during_the_run_is_not_lost() {
    let manifest = MANIFEST.replace("<$x$>", "<$x : saving$>");
    let sandbox =
        Sandbox::with(&[("mist.toml", &manifest), ("host", "mist:begin r\nmist:end r\n")]);
    let host = sandbox.path("host");
    let saving = move |text: &str| {
        fs::write(&host, "new\nmist:begin r\nmist:end r\n").unwrap();
        text.to_owned()
    };
    sandbox.builder().filter("saving", saving).generate().unwrap();
    assert_eq!(sandbox.read("host"), "new\nmist:begin r\none\n\ntwö\nmist:end r\n");
}

#[test]
fn a_failure_elsewhere_leaves_the_file_alone() {
    let manifest = format!("{MANIFEST}[groups.g]\ninline.g = ''\noutput = '{}'", "x".repeat(300));
    let sandbox =
        Sandbox::with(&[("mist.toml", &manifest), ("host", "mist:begin r\nold\nmist:end r\n")]);
    sandbox.generate().unwrap_err();
    assert_eq!(sandbox.read("host"), "mist:begin r\nold\nmist:end r\n");
}
