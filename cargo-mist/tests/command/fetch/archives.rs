//! The formats of archives, and the entries that are not fetched from them.

use super::server::TestServer;
use super::{gzip, manifest};
use crate::support::{RunOutput, Sandbox};
use std::io::{Cursor, Write};
use tar::EntryType;

/// A tar archive with the file `a.txt`, as the program xz compresses it.
const TAR_XZ: &[u8] = include_bytes!("a.tar.xz");

/// Builds a tar archive whose files all hold `one`. The first name starts as a zip archive does.
fn tar(links: &[(&str, EntryType)]) -> Vec<u8> {
    let mut tar = tar::Builder::new(Vec::new());
    for name in ["PKG-INFO", "a.txt"] {
        let mut header = tar::Header::new_old();
        header.set_size(4);
        tar.append_data(&mut header, name, &b"one\n"[..]).unwrap();
    }
    for &(name, kind) in links {
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(kind);
        header.set_size(0);
        tar.append_link(&mut header, name, "a.txt").unwrap();
    }
    tar.into_inner().unwrap()
}

fn zip_with_symlink() -> Vec<u8> {
    let options = zip::write::SimpleFileOptions::default();
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file("a.txt", options).unwrap();
    zip.write_all(b"one\n").unwrap();
    zip.add_symlink("soft.txt", "a.txt", options).unwrap();
    zip.finish().unwrap().into_inner()
}

fn fetch(archive: &[u8]) -> (RunOutput, Sandbox) {
    let server = TestServer::start();
    server.serve("x", archive);
    let source = format!("archive = '{}x'", server.url);
    let sandbox = Sandbox::with(&[("mist.toml", &manifest(&source, "'*.txt'"))]);
    (sandbox.mist(&["fetch"]), sandbox)
}

#[test]
fn every_format_unpacks_with_padding_and_fails_when_it_is_cut() {
    let plain = tar(&[]);
    let two_members = [gzip(&plain[..1100]), gzip(&plain[1100..])].concat();
    for mut archive in [gzip(&plain), two_members, TAR_XZ.to_vec(), zip_with_symlink(), plain] {
        fetch(&archive[..archive.len() / 3]).0.exits(1).says("cannot unpack `x`");
        for length in [archive.len(), 10240] {
            archive.resize(length, 0);
            let (run, sandbox) = fetch(&archive);
            run.exits(0);
            assert_eq!(sandbox.read("d/a.txt"), "one\n");
        }
    }
}

#[test]
fn links_that_a_glob_matches_are_named() {
    let links = [
        ("hard.txt", EntryType::Link),
        ("soft.txt", EntryType::Symlink),
        ("unwanted", EntryType::Symlink),
    ];
    let symlink_warning = "`soft.txt` is not fetched into `d`, because it is a symlink";
    fetch(&tar(&links)).0.exits(0).says("`hard.txt`").says(symlink_warning).lacks("unwanted");
    fetch(&zip_with_symlink()).0.exits(0).says(symlink_warning);
}

#[test]
fn what_came_in_place_of_an_archive_is_named() {
    fetch(b"<!doctype html>").0.exits(1).says("an HTML page");
    let pointer = b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n";
    fetch(pointer).0.exits(1).says("Git LFS");
}
